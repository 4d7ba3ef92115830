// Two kernels' databases, stored in the middle of a conversation, which every release must carry on.
// `WRITE_STORED_FIXTURE=1` writes the pair for a format that has none.

import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { BundleServer } from '../../../e2e/support/bundle-server.ts';
import { fromRoot } from '../../../e2e/support/paths.ts';
import { counterSource } from '../../../e2e/support/vats.ts';
import { startRelay } from '../../src/transport/relay.ts';
import { folderWith } from '../folder.ts';
import { openKernel } from './support.ts';

const SIDES = ['home', 'away'] as const;
const PHRASE = `${'abandon '.repeat(11)}about`;

const fixtureOf = (format: string, side: string) =>
  fromRoot(`sdk/test/node/stored/${format}-${side}.db.gz`);

/** Comms are off in the fixtures and they hold no hints, so nothing is dialled but this relay. */
async function openBoth(dir: string, mnemonic?: string) {
  const relay = await startRelay(randomBytes(32), '/ip4/127.0.0.1/tcp/0/ws');
  onTestFinished(() => relay.stop());
  const home = await openKernel({ dbFilename: path.join(dir, 'home'), mnemonic });
  const away = await openKernel({ dbFilename: path.join(dir, 'away') });
  for (const { kernel } of [home, away]) await kernel.initRemoteComms({ relays: relay.addresses });
  return { home, away };
}

async function writeFixtures(format: string): Promise<void> {
  const dir = await folderWith({});
  const { home, away } = await openBoth(dir, PHRASE);
  const bundles = new BundleServer();
  await bundles.start();
  const root = await home.launch({ bundleSpec: bundles.inline(counterSource()) });
  await bundles.stop();
  const [url] = (await home.kernel.issueOcapURL(root)).split(',');
  const far = await away.kernel.redeemOcapURL(url!);
  await away.kernel.setName('far', far);
  await away.kernel.evaluate(JSON.stringify(url), {}, 'url');
  await away.call(far, 'bump');
  for (const { kernel } of [home, away]) await kernel.stopRemoteComms();
  const unanswered = expect(away.call(far, 'bump')).rejects.toThrow('stopped');
  for (const { kernel } of [home, away]) await kernel.stop();
  await unanswered;
  for (const side of SIDES) {
    await writeFile(fixtureOf(format, side), gzipSync(await readFile(path.join(dir, side))));
  }
}

test.each(['format-1'])('peers of %s keep their identity, URLs and outbox', async (format) => {
  if (process.env.WRITE_STORED_FIXTURE && !existsSync(fixtureOf(format, 'home'))) {
    await writeFixtures(format);
  }
  const dir = await folderWith({});
  for (const side of SIDES) {
    await writeFile(path.join(dir, side), gunzipSync(await readFile(fixtureOf(format, side))));
  }
  const { home, away } = await openBoth(dir);

  expect(await home.kernel.getMnemonic()).toBe(PHRASE);
  const [far] = (await away.kernel.lookup('far')).slots;
  expect(await away.call(far!, 'bump')).toBe(3);
  const url = away.kernel.kunser(await away.kernel.lookup('url')) as string;
  expect(await away.kernel.redeemOcapURL(url)).toBe(far);
});
