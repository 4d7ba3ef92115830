// The packaged examples tell their stories, and do what their READMEs say.

import { launchExample } from './support/examples.ts';
import { expect, failureOf, krefOf, kslot, test, watchKernelConsole } from './support/index.ts';
import { collectedSizes } from './support/tables.ts';

test('greeter: rooms keep their state, and only the creator makes changes', async ({
  extension,
  client,
}) => {
  const { kernel, call } = client;
  const lines = await watchKernelConsole(extension);
  const { idOf, rootOf, expectStory } = await launchExample(client, 'greeter');
  await expectStory(
    'Hello, Ada!',
    'Ada is visitor 1 to the library.',
    'Ada cannot change the greeting',
    'Welcome back, Ada!',
    'Ada is visitor 2 to the library.',
  );
  await expect.poll(() => lines.map(({ text }) => text).join()).toContain('Welcome back, Ada!');
  const { publicFacet, creatorFacet } = await call(rootOf('hotel'), 'getFacets');
  const room = await call(krefOf(publicFacet), 'getRoom', 'library');
  await call(krefOf(creatorFacet), 'setGreeting', 'Howdy');

  await kernel.restartVat(idOf('hotel'));

  expect(await call(krefOf(publicFacet), 'greet', 'Bo')).toBe('Howdy, Bo!');
  expect(await call(krefOf(room), 'enter', 'Bo')).toBe('Bo is visitor 3 to the library.');
  const { message } = await failureOf(call(krefOf(creatorFacet), 'addRoom', 7));
  expect(message).toContain('Must be a string');

  // A revoked room is still revoked when the hotel hands it out again, after nobody has held it.
  await kernel.revoke(krefOf(room));
  for (const forget of [() => kernel.collectGarbage(), () => kernel.restartVat(idOf('hotel'))]) {
    await kernel.release(krefOf(room));
    await forget();
    const again = await call(krefOf(publicFacet), 'getRoom', 'library');
    expect((await failureOf(call(krefOf(again), 'enter', 'Cy'))).message).toContain('revoked');
  }
});

test('escrow: a cheat gets nothing, and the other party is refunded', async ({ client }) => {
  const { kernel, call } = client;
  const { rootOf, expectStory } = await launchExample(client, 'escrow');
  await expectStory(
    'Alice has 2 tickets and 0 coins. Bob has 0 tickets and 25 coins.',
    'Alice has 1 ticket and 10 coins. Bob has 1 ticket and 15 coins.',
    'her payout is 0.',
    'Alice is refunded: she has 1 ticket and 10 coins.',
  );

  const send = (target: unknown, method: string, ...args: unknown[]) =>
    call(krefOf(target), method, ...args);
  const { host, installation, terms } = await call(rootOf('market'), 'getContract');
  const mint = (asset: string, value: number) => call(rootOf('market'), 'mint', asset, value);
  async function payoutOf(seat: unknown) {
    const { brand, value } = await send(await send(seat, 'getPayout'), 'getCurrentAmount');
    return `${String(value)} ${String(await send(brand, 'getAllegedName'))}`;
  }
  /** A new instance, in which the seller has put up the ticket. */
  async function open() {
    const invitations = await send(installation, 'spawn', terms);
    const seller = await send(host, 'redeem', invitations.seller);
    const buyer = await send(host, 'redeem', invitations.buyer);
    await send(seller, 'offer', await mint('tickets', 1));
    return { invitations, seller, buyer };
  }

  await test.step('too small a payment', async () => {
    const { invitations, seller, buyer } = await open();
    await send(buyer, 'offer', await mint('coins', 9));
    expect([await payoutOf(seller), await payoutOf(buyer)]).toEqual(['1 tickets', '0 coins']);
    const again = await failureOf(send(host, 'redeem', invitations.seller));
    expect(again.message).toContain('not a live payment');
  });

  await test.step('no payment until the seller has given up', async () => {
    const { seller, buyer } = await open();
    await send(seller, 'cancel');
    const late = await mint('coins', 10);
    expect(await send(buyer, 'offer', late)).toBe(false);
    expect([await payoutOf(seller), await payoutOf(buyer)]).toEqual(['1 tickets', '0 coins']);
    expect(await send(terms.buyer.issuer, 'isLive', late)).toBe(true);
  });

  await test.step('a restart midway, and a cancellation after the swap', async () => {
    const { seller, buyer } = await open();
    const { vats } = await kernel.getStatus();
    const restarted = [vats.at(-1)!, ...vats.filter(({ name }) => /market|host/.test(name))];
    await Promise.all(restarted.map(({ id }) => kernel.restartVat(id)));
    await send(buyer, 'offer', await mint('coins', 10));
    expect(await payoutOf(buyer)).toBe('1 tickets');
    await send(buyer, 'cancel');
    expect([await payoutOf(seller), await payoutOf(buyer)]).toEqual(['10 coins', '1 tickets']);
  });

  await test.step("an invitation to somebody's own contract", async () => {
    const theft = await send(
      host,
      'install',
      '({ zone }) => ({ seller: zone.exo("S", undefined, {}) })',
    );
    const { seller } = await send(theft, 'spawn', terms);
    const deal = { installation, terms, role: 'seller' };
    const refused = await failureOf(send(kslot(rootOf('alice')), 'trade', host, seller, deal));
    expect(refused.message).toMatch(/invitation: .*installation/);
    expect(await call(rootOf('alice'), 'getHoldings')).toEqual({ tickets: 1, coins: 10 });
  });
});

test('auction: one observer, whichever vat is restarted or upgraded', async ({ client }) => {
  const { kernel, call } = client;
  const { idOf, rootOf, expectStory } = await launchExample(client, 'auction');
  await expectStory(
    'The price is 100. Prices heard by the auction: 1.',
    'The price is 90. Prices heard by the auction: 2.',
    'The price is 80. Prices heard by the auction: 3.',
  );
  const news = krefOf(await call(rootOf('auction'), 'getNews'));
  async function setPrice(price: number) {
    const { updateCount } = await call(news, 'getUpdateSince');
    await call(rootOf('oracle'), 'setPrice', price);
    await call(news, 'getUpdateSince', updateCount);
    // A second observer's answer would be ahead of this question.
    return call(news, 'getUpdateSince');
  }
  const waitingPromises = async () => (await collectedSizes(kernel)).counts.promises;
  const before = await waitingPromises();

  let heard = 3;
  for (const name of ['oracle', 'auction']) {
    const bundleSpec = `examples/auction/${name}.bundle`;
    for (const renew of [
      () => kernel.restartVat(idOf(name)),
      () => kernel.upgradeVat(idOf(name), { bundleSpec }),
    ]) {
      await renew();
      heard += 1;
      expect((await setPrice(80 - heard)).value).toEqual({ price: 80 - heard, heard });
    }
  }

  expect(await waitingPromises()).toBe(before);
  expect(await setPrice(50)).toEqual({ value: { price: 50, heard: 8, winner: 'Bo' } });
});

test('send-anywhere: each payment completes or is refunded once, through kills', async ({
  ownBrowser,
}) => {
  let client = await ownBrowser.start();
  const { rootOf, expectStory } = await launchExample(client, 'send-anywhere');
  await expectStory(
    '30 to bob@west, completed. Alice has 70 and Bob has 30.',
    '20 to nobody@west, refunded',
    '500 to bob@west, declined: alice has too little. Alice has 70 and Bob has 30.',
  );
  const tell = (vat: string, method: string, ...args: unknown[]) =>
    client.call(rootOf(vat), method, ...args);
  const balances = async () => ({
    ...(await tell('east', 'getBalances')),
    ...(await tell('west', 'getBalances')),
  });
  async function crash() {
    await ownBrowser.kill();
    client = await ownBrowser.start();
  }

  // Killed between the debits and the credits.
  await tell('west', 'pause');
  const good = await tell('sender', 'send', 'alice@east', 'bob@west', 25);
  const bad = await tell('sender', 'send', 'alice@east', 'nobody@west', 5);
  await expect.poll(balances).toEqual({ alice: 40, bob: 30 });
  await crash();
  expect(await balances()).toEqual({ alice: 40, bob: 30 });

  // Killed before a refund and before a debit, while others are wherever they happen to be.
  await tell('east', 'pause');
  await tell('west', 'resume');
  expect(await tell('sender', 'getOutcome', good)).toBe('completed');
  const more = await Promise.all([
    tell('sender', 'send', 'alice@east', 'bob@west', 10),
    ...Array.from({ length: 8 }, () => tell('sender', 'send', 'bob@west', 'alice@east', 1)),
  ]);
  await crash();

  await tell('east', 'resume');
  expect(await tell('sender', 'getOutcome', bad)).toMatch(/^refunded/);
  for (const id of more) expect(await tell('sender', 'getOutcome', id)).toBe('completed');
  expect(await balances()).toEqual({ alice: 43, bob: 57 });
});

test('plug-in: its one capability is narrow, and stays revoked', async ({ client }) => {
  const { kernel, call } = client;
  const { idOf, rootOf, expectStory } = await launchExample(client, 'plug-in');
  await expectStory(
    'Reading a recipe: Leeks and potatoes',
    'Reading the diary fails',
    'Writing a recipe fails',
    'Reading a recipe fails: access has been revoked',
  );
  const host = rootOf('host');
  async function runAfterRestart() {
    await kernel.restartVat(idOf('host'));
    return call(host, 'run');
  }

  await call(host, 'grant', 'diary');
  expect(await runAfterRestart()).toEqual([
    'Reading a recipe fails: "recipes/soup" is outside "diary"',
    'Reading the diary: Nobody must know',
    expect.stringMatching(/^Writing a recipe fails: .*no method "write"/),
  ]);
  await call(host, 'revoke');
  expect(await runAfterRestart()).toContain('Reading the diary fails: access has been revoked');
});
