// `cooperage relay`, and what is particular to remote comms under Node.

import { once } from 'node:events';
import { readFile, stat, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../folder.ts';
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

test('a wrong word in the mnemonic is named, and the rest is not', async () => {
  const refusal = await openKernel({ mnemonic: PHRASE.replace('about', 'abuot') }).catch(String);
  expect(refusal).toContain('abuot');
  expect(refusal).not.toContain('abandon');
});
