import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { findBrowser } from './find-browser.ts';

const CHROME = 'echo Google Chrome 140.0.7339.80';
const CHROME_FOR_TESTING = 'echo Google Chrome for Testing 140.0.7339.80';
const TOO_OLD = 'echo Chromium 126.0.6478.182';

afterEach(() => vi.unstubAllEnvs());

/** Makes these shell scripts the only programs on `PATH`. */
async function install(programs: Record<string, string>): Promise<string> {
  const dir = await mkdtemp(path.join(tmpdir(), 'cooperage-path-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  for (const [name, script] of Object.entries(programs)) {
    await writeFile(path.join(dir, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  }
  vi.stubEnv('PATH', dir);
  vi.stubEnv('CHROME_PATH', '');
  return dir;
}

test('branded Chrome and a launcher that does not run are passed over', async () => {
  const dir = await install({
    'chromium-browser': 'exit 1',
    chrome: CHROME,
    'google-chrome': CHROME_FOR_TESTING,
  });
  await mkdir(path.join(dir, 'chromium'));
  expect(findBrowser()).toBe(path.join(dir, 'google-chrome'));
});

test("a Chromium that would run vats in the kernel's process is passed over", async () => {
  const dir = await install({ chromium: TOO_OLD, chrome: 'echo Chromium 127.0.6533.72' });
  expect(findBrowser()).toBe(path.join(dir, 'chrome'));
});

test('CHROME_PATH comes before PATH', async () => {
  const dir = await install({ chromium: 'echo Chromium 140.0.1.2', mine: CHROME_FOR_TESTING });
  vi.stubEnv('CHROME_PATH', path.join(dir, 'mine'));
  expect(findBrowser()).toBe(path.join(dir, 'mine'));
});

test.each([
  ['gone', /CHROME_PATH: .*gone does not exist/],
  ['old', /CHROME_PATH: .*old is version 126, and the extension needs 127 or later/],
  ['chrome', /CHROME_PATH: .* ignores --load-extension/],
])('a CHROME_PATH that cannot work is refused, not passed over: %s', async (name, message) => {
  const dir = await install({ chromium: 'echo Chromium 140.0.1.2', chrome: CHROME, old: TOO_OLD });
  vi.stubEnv('CHROME_PATH', path.join(dir, name));
  expect(findBrowser).toThrow(message);
});
