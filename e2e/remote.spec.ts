// Identities and ocap URLs between real kernels: what they give, to whom, and for how long.

import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import path from 'node:path';
import { launchExample } from './support/examples.ts';
import {
  expect,
  extensionDir,
  failureOf,
  krefOf,
  kslot,
  watchKernelConsole,
} from './support/index.ts';
import { goOnline, networkOf, settle, share, test } from './support/remote.ts';

const ISSUER = 'ocapURLIssuerService';
const REDEEMER = 'ocapURLRedemptionService';

test('libp2p is in a script of its own, and a browser refuses to listen', async ({ east }) => {
  const holdsLibp2p = (file: string) =>
    readFileSync(path.join(extensionDir, file), 'utf8').includes('/yamux/1.0.0');
  expect(['offscreen.js', 'transport.js'].map(holdsLibp2p)).toEqual([false, true]);
  const directListenAddresses = ['/ip4/127.0.0.1/tcp/0/ws'];
  const { message } = await failureOf(east.kernel.initRemoteComms({ directListenAddresses }));
  expect(message).toContain('a browser cannot listen');
});

test('a third kernel uses a reference through the second, and a located one without it', async ({
  east,
  west,
  node,
  relay,
  bundles,
}) => {
  const [a, b] = await settle([east, node], relay, bundles.vat('teller'));
  await goOnline(west, relay);
  await node.call(b, 'keep', kslot(await share(east, a, node)));
  const routed = krefOf(await west.call(await share(node, b, west), 'kept'));
  await west.call(routed, 'note', 'through B');
  expect((await networkOf(east)).peers).toHaveLength(1);

  await west.kernel.setName('teller', routed);
  const url = await west.kernel.locate('teller');
  expect(url).toContain(`@${(await networkOf(east)).peerId!}`);
  await node.kernel.stopRemoteComms();
  const waiting = west.call(routed, 'note', 'once B is back');
  await west.call(await west.kernel.redeemOcapURL(url), 'note', 'without B');
  await goOnline(node, relay);
  await waiting;
  expect(await east.call(a, 'notes')).toEqual(['through B', 'without B', 'once B is back']);
});

test('a peer that comes back with its identity and no storage breaks what it held, and is heard', async ({
  east,
  west,
  relay,
  bundles,
}) => {
  const teller = bundles.vat('teller');
  const [near, home] = await settle([east, west], relay, teller);
  const [nearUrl, oldUrl] = [
    await east.kernel.issueOcapURL(near),
    await west.kernel.issueOcapURL(home),
  ];
  const far = await east.kernel.redeemOcapURL(oldUrl);
  const follower = krefOf(await east.call(near, 'follow', kslot(far)));
  await west.call(await west.kernel.redeemOcapURL(nearUrl), 'note', 'first life');
  await east.call(far, 'note', 'first life');
  const [{ peerId }, mnemonic] = [await networkOf(west), await west.kernel.getMnemonic()];

  await west.kernel.reset();
  // Its new root has the kref of the old one, and must not be taken for it.
  const reborn = (await west.launch({ main: teller })).rootKref;
  await goOnline(west, relay, { mnemonic: `  ${mnemonic.toUpperCase().replaceAll(' ', '\n')} ` });
  expect((await networkOf(west)).peerId).toBe(peerId);
  await west.call(await west.kernel.redeemOcapURL(nearUrl), 'note', 'second life');

  expect(await east.call(near, 'notes')).toEqual(['first life', 'second life']);
  await failureOf(east.call(follower, 'outcome'));
  await failureOf(east.call(far, 'note', 'to the old root'));
  await failureOf(east.kernel.redeemOcapURL(oldUrl));
  await east.call(await share(west, reborn, east), 'note', 'to the new root');
  expect(await west.call(reborn, 'notes')).toEqual(['to the new root']);
});

test("vats issue and redeem URLs, which end when revoked and open no port of the redeemer's", async ({
  east,
  node,
  relay,
  bundles,
}) => {
  const [near, home] = await Promise.all(
    [east, node].map(async (side) => {
      await goOnline(side, relay);
      const vats = { main: { bundleSpec: bundles.vat('teller') } };
      const services = [ISSUER, REDEEMER];
      return (await side.kernel.launchSubcluster({ bootstrap: 'main', vats, services })).rootKref;
    }),
  );
  const url: string = await node.call(home!, 'use', ISSUER, 'issue', kslot(home!));

  let knocks = 0;
  const local = createServer((socket) => {
    knocks += 1;
    socket.destroy();
  });
  await once(local.listen(0, '127.0.0.1'), 'listening');
  try {
    const { port } = local.address() as AddressInfo;
    const hint = `/ip4/127.0.0.1/tcp/${String(port)}/ws/p2p/${(await networkOf(node)).peerId!}`;
    const hinted = `${url.split(',')[0]!},${hint}`;
    const far = krefOf(await east.call(near!, 'use', REDEEMER, 'redeem', hinted));
    expect(knocks).toBe(0);

    await east.call(far, 'deposit', 1);
    await node.kernel.revoke(home!);
    expect((await failureOf(east.call(far, 'deposit', 2))).message).toContain('revoked');
    await failureOf(east.kernel.redeemOcapURL(url));
  } finally {
    local.close();
  }
});

test('no secret is in a log, a status, the trace or the store browser, and an export warns', async ({
  east,
  node,
  relay,
  bundles,
}) => {
  const consoleLines = await watchKernelConsole(east.browser);
  const sides = [east, node];
  for (const { kernel } of sides) await kernel.setTracing(true);
  const [near, home] = await settle([east, node], relay, bundles.vat('teller'));
  const urls = [await east.kernel.issueOcapURL(near), await node.kernel.issueOcapURL(home)];
  await node.call(await node.kernel.redeemOcapURL(urls[0]!), 'note', 'hello');
  const far = await east.kernel.redeemOcapURL(urls[1]!);

  // A URL also waits in the outbox, for a peer that is away.
  await node.kernel.stopRemoteComms();
  const waiting = east.call(far, 'note', urls[0]);
  await expect.poll(async () => (await networkOf(east)).peers[0]!.backlog).toBeGreaterThan(0);
  const phrases = await Promise.all(sides.map(({ kernel }) => kernel.getMnemonic()));
  const refusal = await failureOf(east.kernel.initRemoteComms({ mnemonic: phrases[1]! }));
  expect(refusal.code).toBe('IDENTITY_CONFLICT');

  const views = sides.map(({ kernel }) =>
    Promise.all([
      kernel.getStatus(),
      kernel.getNetwork(),
      kernel.watch(),
      kernel.getGraph(),
      kernel.queryStore({ limit: 1000 }),
    ]),
  );
  const seen = await Promise.all(views);
  expect(seen[0]![2].trace.length).toBeGreaterThan(0);
  const shown = JSON.stringify([seen, refusal, consoleLines, node.logs]);
  const ids = urls.map((url) => /^ocap:(.+)@/.exec(url)![1]!);
  expect([...phrases, ...ids].filter((secret) => shown.includes(secret))).toEqual([]);

  const exported = await east.kernel.exportState();
  expect(exported.warning).toContain('phrase');
  expect(JSON.stringify(exported)).toContain(phrases[0]);
  await goOnline(node, relay);
  await waiting;
});

test('the chat example loses no line while a browser is closed, and its URL outlasts a restart', async ({
  east,
  west,
  relay,
}) => {
  const open = async (side: typeof east) => {
    await goOnline(side, relay);
    return (await launchExample(side, 'chat')).rootOf('chat');
  };
  const [ada, bo] = await Promise.all([open(east), open(west)]);
  const url = await east.call(ada, 'host', 'Ada');
  expect((await failureOf(west.call(bo, 'join', url, 'Ada'))).message).toContain('has that name');
  await west.call(bo, 'join', url, 'Bo');

  await east.browser.close();
  await west.call(bo, 'say', 'Are you there?');
  await east.start();
  const heard = ['Bo has come in.', 'Bo: Are you there?'];
  await expect.poll(() => west.call(bo, 'getTranscript')).toEqual(heard);
  await east.call(ada, 'say', 'I am now.');
  heard.push('Ada: I am now.');
  await expect.poll(() => west.call(bo, 'getTranscript')).toEqual(heard);
  expect(await east.call(ada, 'getTranscript')).toEqual(['Ada has come in.', ...heard]);
  await west.kernel.redeemOcapURL(url);
});
