// `cooperage relay`, and what is particular to remote comms under Node.

import { once } from 'node:events';
import { readFile, stat, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { folderWith } from '../folder.ts';
import { ownRelay } from '../transport/support.ts';
import { startTlsProxy } from '../transport/tls-proxy.ts';
import { cli, counter, openKernel, outcomeOf, startCli, startHost } from './support.ts';

const PHRASE = `${'abandon '.repeat(11)}about`;
const PEER_ID = '12D3KooWP7CwQswqLKZbwvYd9wrEynnL9F2aKVP1X9huNASBTuqj';

test('a relay keeps its identity, listens on loopback, and says what stops it', async () => {
  const env = { COOPERAGE_HOME: await folderWith({}) };
  const key = path.join(env.COOPERAGE_HOME, 'relay', 'key');
  async function start(...flags: string[]) {
    const child = startCli(['relay', '--port', '0', ...flags], { env });
    return { child, line: String((await once(child.stdout, 'data'))[0]) };
  }

  const first = await start();
  const [, port, peerId] = /^\/ip4\/127\.0\.0\.1\/tcp\/(\d+)\/ws\/p2p\/(\w+)\n$/.exec(first.line)!;
  expect((await stat(key)).mode & 0o077).toBe(0);
  const [second, busy, misnamed] = await Promise.all([
    start('--json'),
    cli(['relay', '--port', port!], { env }),
    cli(['relay', '--host', 'relay.example'], { env }),
  ]);
  expect(JSON.parse(second.line)).toMatchObject({ event: 'listening', peerId });
  expect(busy).toMatchObject({ code: 1, stderr: expect.stringContaining('the port is in use') });
  expect(misnamed).toMatchObject({ code: 2, stderr: expect.stringContaining('an IP address') });

  const { kernel } = await openKernel();
  await kernel.initRemoteComms({ relays: [first.line.trim()] });
  await expect
    .poll(async () => (await kernel.getNetwork()).relays, { timeout: 60_000 })
    .toMatchObject([{ state: 'connected' }]);
  first.child.kill('SIGINT');
  expect(await once(first.child, 'exit')).toEqual([0, null]);

  await writeFile(key, 'damaged');
  const damaged = await cli(['relay', '--port', '0'], { env });
  expect(damaged).toMatchObject({ code: 1, stderr: expect.stringContaining(key) });
  expect(await readFile(key, 'utf8')).toBe('damaged');
});

test("makeKernel's mnemonic is the identity, and a process that used the network can end", async () => {
  const { kernel, launch } = await openKernel({ mnemonic: PHRASE });
  await kernel.initRemoteComms({ directListenAddresses: ['/ip4/127.0.0.1/tcp/0/ws'] });
  const { peerId, listening } = await kernel.getNetwork();
  expect(peerId).toBe(PEER_ID);
  // This one is libp2p's own reading of the secret.
  expect(listening).toEqual([expect.stringMatching(`/ws/p2p/${PEER_ID}$`)]);

  const url = await kernel.issueOcapURL(await launch(counter()));
  const caller = startHost(`
    const kernel = await makeKernel();
    await kernel.initRemoteComms({ relays: [] });
    const far = await kernel.redeemOcapURL(${JSON.stringify(url)});
    console.log(kunser(await kernel.queueMessage(far, 'bump', [])));
    await kernel.stop();`);
  expect(await outcomeOf(caller)).toEqual({ code: 0, stdout: '1\n', stderr: '' });
});

test('a relay behind TLS is dialled by each spelling of its address, and by hints', async () => {
  const relay = await ownRelay();
  const proxy = await startTlsProxy(Number(/tcp\/(\d+)/.exec(relay.address)![1]));
  const dir = await folderWith({ 'ca.pem': proxy.cert });
  vi.stubEnv('NODE_EXTRA_CA_CERTS', path.join(dir, 'ca.pem'));
  onTestFinished(() => void vi.unstubAllEnvs());
  const addresses = [
    `/ip4/127.0.0.1/tcp/${proxy.port}/tls/sni/localhost/ws/p2p/${relay.peerId}`,
    `/ip6/::1/tcp/${proxy.port}/tls/sni/localhost/ws/p2p/${relay.peerId}`,
    `/dns4/localhost/tcp/${proxy.port}/tls/ws/p2p/${relay.peerId}/`,
    `/dns/localhost/tcp/${proxy.port}/wss/ipfs/${relay.peerId}`,
  ];
  const host = startHost(`
    const [home, away] = await Promise.all([makeKernel(), makeKernel()]);
    const config = { bootstrap: 'main', vats: { main: ${JSON.stringify(counter())} } };
    const { rootKref } = await home.launchSubcluster(config);
    for (const address of ${JSON.stringify(addresses)}) {
      await home.initRemoteComms({ relays: [address] });
      while ((await home.getNetwork()).relays[0].state !== 'connected') {
        await new Promise((resolve) => setTimeout(resolve, 20));
      }
      await away.initRemoteComms({ relays: [] });
      const far = await away.redeemOcapURL(await home.issueOcapURL(rootKref));
      console.log(kunser(await away.queueMessage(far, 'bump', [])));
      // So that the next round has only its own address to go by.
      await away.forgetPeer((await home.getNetwork()).peerId);
      await away.stopRemoteComms();
    }
    await Promise.all([home.stop(), away.stop()]);`);
  expect(await outcomeOf(host)).toMatchObject({ code: 0, stdout: '1\n2\n3\n4\n' });
  expect([...proxy.serverNames]).toEqual(['localhost']);
});

test('a wrong word in the mnemonic is named, and the rest is not', async () => {
  const refusal = await openKernel({ mnemonic: PHRASE.replace('about', 'abuot') }).catch(String);
  expect(refusal).toContain('abuot');
  expect(refusal).not.toContain('abandon');
});
