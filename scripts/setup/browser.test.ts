import { chmod, readdir } from 'node:fs/promises';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { folderWith } from '../../sdk/test/folder.ts';
import { ensureBrowser, ensureChromedriver } from './browser.ts';

function pretendToBeOnWindows(): void {
  const { platform } = process;
  Object.defineProperty(process, 'platform', { value: 'win32' });
  onTestFinished(() => {
    Object.defineProperty(process, 'platform', { value: platform });
    vi.unstubAllEnvs();
  });
}

test.each([
  ['an installer', '140.0.7339.80/chrome.dll'],
  ['an archive', '140.0.7339.80.manifest'],
])('on Windows, a browser from %s gets its driver and is not run', async (_from, versioned) => {
  const dir = await folderWith({
    'chrome.exe': '#!/bin/sh\n: > "$0.opened-a-window"\n',
    'chromedriver.exe': '#!/bin/sh\necho "ChromeDriver 140.0.7339.80 (abc)"\n',
    [versioned]: '',
  });
  for (const name of ['chrome.exe', 'chromedriver.exe']) await chmod(path.join(dir, name), 0o755);
  const before = await readdir(dir);
  pretendToBeOnWindows();
  vi.stubEnv('CHROME_PATH', path.join(dir, 'chrome.exe'));
  vi.stubEnv('CHROMEDRIVER', '');

  const driver = await ensureChromedriver(await ensureBrowser()).catch(String);
  expect(await readdir(dir)).toEqual(before);
  expect(driver).toBe(path.join(dir, 'chromedriver.exe'));
});
