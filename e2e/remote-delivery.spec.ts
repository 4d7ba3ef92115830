// Messages between kernels arrive whole, once and in order, whatever is killed or cut on the way.

import { expect, failureOf, krefOf, kslot } from './support/index.ts';
import { expectRelay, goOnline, networkOf, settle, share, test } from './support/remote.ts';

const MIB = 2 ** 20;
const whole = (length: number) => ({ length, isWhole: true });

test('10,000 payments arrive exactly once while each side and the relay are killed', async ({
  east,
  west,
  relay,
  bundles,
}) => {
  test.setTimeout(480_000);
  const PAYMENTS = 10_000;
  const [payer, bank] = await settle([east, west], relay, bundles.vat('teller'));
  const account = await share(west, bank, east);
  await east.kernel.setName('account', account);
  const deposits = async () => (await west.call(bank, 'books')).deposits;

  const [payerProcess, bankProcess] = [east, west].map((side) => ({
    kill: () => side.browser.kill(),
    start: () => side.start(),
  }));
  const rounds = [[payerProcess!], [bankProcess!], [relay], [payerProcess!, bankProcess!, relay]];
  const perRound = PAYMENTS / rounds.length;
  for (const [round, victims] of rounds.entries()) {
    await east.call(payer, 'payUpTo', kslot(account), (round + 1) * perRound);
    await expect
      .poll(deposits, { intervals: [50], timeout: 120_000 })
      .toBeGreaterThan(round * perRound);
    await Promise.all(victims.map((victim) => victim.kill()));
    // Nobody turns remote comms on again.
    await Promise.all(victims.map((victim) => victim.start()));
  }

  await expect
    .poll(() => east.call(payer, 'books'), { timeout: 120_000 })
    .toMatchObject({ receipts: PAYMENTS });
  for (const side of [east, west]) {
    await expect.poll(() => networkOf(side)).toMatchObject({ peers: [{ backlog: 0 }] });
  }
  expect(await east.call(payer, 'books')).toMatchObject({ receipts: PAYMENTS, outOfTurn: 0 });
  expect(await west.call(bank, 'books')).toMatchObject({
    deposits: PAYMENTS,
    outOfTurn: 0,
  });
});

test('a 10 MiB message arrives whole', async ({ east, west, relay, bundles }) => {
  const [sender, receiver] = await settle([east, west], relay, bundles.vat('teller'));
  const far = kslot(await share(west, receiver, east));
  expect(await east.call(sender, 'sendLong', far, 10 * MIB)).toEqual(whole(10 * MIB));
});

test("large messages outlast a standard relay's limit on data", async ({
  east,
  node,
  bundles,
  standardRelay,
}) => {
  const relay = await standardRelay();
  const [inEast, inNode] = await settle([east, node], relay, bundles.vat('teller'));
  const [toNode, toEast] = [await share(node, inNode, east), await share(east, inEast, node)];
  expect(await east.call(inEast, 'sendLong', kslot(toNode), 10 * MIB)).toEqual(whole(10 * MIB));
  expect(relay.countCircuits()).toBeGreaterThan((10 * MIB) / 2 ** 17);

  const bothWays = await Promise.all([
    east.call(inEast, 'sendLong', kslot(toNode), MIB),
    node.call(inNode, 'sendLong', kslot(toEast), MIB),
  ]);
  expect(bothWays).toEqual([whole(MIB), whole(MIB)]);
});

test('a circuit of 32 KiB is enough', async ({ east, node, bundles, standardRelay }) => {
  const relay = await standardRelay({ defaultDataLimit: 32n * 1024n });
  const [near, home] = await settle([east, node], relay, bundles.vat('teller'));
  const far = kslot(await share(node, home, east));
  expect(await east.call(near, 'sendLong', far, 80_000)).toEqual(whole(80_000));
});

test("a long exchange outlasts a relay's limit on time", async ({
  east,
  node,
  bundles,
  standardRelay,
}) => {
  const relay = await standardRelay({ defaultDurationLimit: 1500 });
  const [near, home] = await settle([east, node], relay, bundles.vat('teller'));
  const far = await share(node, home, east);
  const follower = krefOf(await east.call(near, 'follow', kslot(far)));
  const sent: number[] = [];
  while (relay.countCircuits() < 3) await east.call(far, 'note', sent[sent.push(sent.length) - 1]);
  await node.call(home, 'resolve', 'at last');
  expect(await east.call(follower, 'outcome')).toBe('at last');
  expect(await node.call(home, 'notes')).toEqual(sent);
});

test('a relay that is down at the start is dialled again, and messages cross a resolution in order', async ({
  east,
  node,
  relay,
  bundles,
}) => {
  await relay.kill();
  await east.kernel.initRemoteComms({ relays: [relay.address] });
  await expectRelay(east, 'waiting');
  await relay.start();
  await expectRelay(east, 'connected');

  const [near, home] = await settle([east, node], relay, bundles.vat('teller'));
  const far = await share(node, home, east);
  const follower = krefOf(await east.call(near, 'follow', kslot(far)));
  await east.call(far, 'keep', kslot(near));
  await east.call(follower, 'note', 'before');

  // With no link, the resolution and the notes are sure to cross. It leads back to the sender's vat.
  await relay.kill();
  await expectRelay(east, 'waiting');
  await node.call(home, 'resolve', await node.call(home, 'kept'));
  for (const note of ['crossing 1', 'crossing 2']) await east.call(follower, 'note', note);
  await relay.start();
  await east.call(follower, 'outcome');
  await expect.poll(() => east.call(near, 'notes')).toEqual(['before', 'crossing 1', 'crossing 2']);
});

test('an offline peer is waited for, up to maxQueue messages', async ({
  east,
  node,
  relay,
  bundles,
}) => {
  const [, home] = await settle([east, node], relay, bundles.vat('teller'));
  await goOnline(east, relay, { maxQueue: 3 });
  const far = await share(node, home, east);
  await expect.poll(() => networkOf(east)).toMatchObject({ peers: [{ backlog: 0 }] });
  await node.kernel.stopRemoteComms();

  const waiting = [1, 2, 3].map((number) => east.call(far, 'note', number));
  await expect.poll(() => networkOf(east)).toMatchObject({ peers: [{ backlog: 3 }] });
  expect((await failureOf(east.call(far, 'note', 4))).message).toContain('maxQueue');

  await goOnline(node, relay);
  await Promise.all(waiting);
  expect(await node.call(home, 'notes')).toEqual([1, 2, 3]);
});
