// `npm start` as a user runs it with no display, on the extension that is already built.

import { execFile } from 'node:child_process';
import { appendFile, cp, mkdtemp, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from '@playwright/test';
import { launchExtension } from '../sdk/src/tools/launcher/index.ts';
import { extensionDir, fromRoot } from './support/paths.ts';

let scratch: string;
const inScratch = (name: string) => path.join(scratch, name);

test.beforeEach(async () => {
  scratch = await mkdtemp(path.join(tmpdir(), 'cooperage start-'));
  await cp(extensionDir, inScratch('extension'), { recursive: true });
});
test.afterEach(() => rm(scratch, { recursive: true, force: true, maxRetries: 10 }));

async function start(extension: string): Promise<string> {
  const args = ['start', '--headless', '--no-build', '--profile', inScratch('profile')];
  const { stdout } = await promisify(execFile)(
    process.execPath,
    [fromRoot('scripts/bootstrap.js'), ...args],
    { env: { ...process.env, COOPERAGE_EXTENSION_DIR: inScratch(extension) } },
  );
  return stdout;
}

test('the counter rises with each run, even after the extension has moved', async () => {
  const first = await start('extension');
  expect(first).toContain('Launched the demo');
  expect(first).toMatch(/^hello\(\) -> .*Bob.*Carol/m);
  expect(first).toMatch(/^count\(\) -> 1$/m);

  const second = await start('extension');
  expect(second).not.toContain('Launched the demo');
  expect(second).toMatch(/^count\(\) -> 2$/m);

  await rename(inScratch('extension'), inScratch('moved'));
  expect(await start('moved')).toMatch(/^count\(\) -> 3$/m);
});

test('a kept profile runs the service worker of the newest build, and keeps its data', async () => {
  await start('extension');
  await appendFile(inScratch('extension/service-worker.js'), '\nglobalThis.isRebuilt = true;\n');

  const { context } = await launchExtension({
    extensionDir: inScratch('extension'),
    profileDir: inScratch('profile'),
  });
  try {
    const worker = context.serviceWorkers()[0]!;
    await expect.poll(() => worker.evaluate('globalThis.isRebuilt')).toBe(true);
  } finally {
    await context.close();
  }
  expect(await start('extension')).toMatch(/^count\(\) -> 2$/m);
});
