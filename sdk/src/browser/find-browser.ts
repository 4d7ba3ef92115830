// Finds a browser that can load an unpacked extension from the command line.
// Branded Chrome cannot: it has ignored `--load-extension` since version 137.

import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { chromium } from 'playwright-core';

const COMMANDS = ['chromium', 'chromium-browser', 'chrome', 'google-chrome'];
const FIRST_CHROME_WITHOUT_LOAD_EXTENSION = 137;

/** The files of this name in the folders of `PATH`, in order. */
export function findOnPath(command: string): string[] {
  const name = process.platform === 'win32' ? `${command}.exe` : command;
  return (process.env.PATH ?? '')
    .split(path.delimiter)
    .filter((folder) => folder !== '')
    .map((folder) => path.join(folder, name))
    .filter((file) => existsSync(file));
}

/** What a browser or its driver says it is, or nothing if it does not run. */
export function readVersion(executable: string): { brand: string; major: number } | undefined {
  const { status, stdout } = spawnSync(executable, ['--version'], {
    encoding: 'utf8',
    timeout: 60_000,
  });
  const [, brand, major] = (status === 0 && /^(.*?) (\d+)\.\d+\.\d+/m.exec(stdout)) || [];
  return brand === undefined ? undefined : { brand, major: Number(major) };
}

function usualPlaces(): string[] {
  switch (process.platform) {
    case 'darwin':
      return [
        '/Applications/Chromium.app/Contents/MacOS/Chromium',
        '/Applications/Google Chrome for Testing.app/Contents/MacOS/Google Chrome for Testing',
      ];
    case 'win32':
      return [path.join(process.env.LOCALAPPDATA ?? '', 'Chromium', 'Application', 'chrome.exe')];
    default:
      return ['/usr/bin/chromium', '/usr/local/bin/chromium', '/snap/bin/chromium'];
  }
}

function whyUnusable(executable: string): string | undefined {
  if (!existsSync(executable)) return 'does not exist';
  // On Windows `--version` opens a window instead of answering.
  if (process.platform === 'win32') return undefined;
  const version = readVersion(executable);
  if (!version) return 'does not answer --version as a browser would';
  if (version.brand === 'Google Chrome' && version.major >= FIRST_CHROME_WITHOUT_LOAD_EXTENSION) {
    return 'is Google Chrome, which ignores --load-extension; name Chromium or Chrome for Testing';
  }
  return undefined;
}

/** As `findBrowser`, but gives nothing if none is installed. A bad `CHROME_PATH` still throws. */
export function lookForBrowser(): string | undefined {
  const named = process.env.CHROME_PATH;
  if (named) {
    const reason = whyUnusable(named);
    if (reason) throw new Error(`CHROME_PATH: ${named} ${reason}`);
    return named;
  }
  return [...COMMANDS.flatMap(findOnPath), ...usualPlaces(), chromium.executablePath()].find(
    (candidate) => whyUnusable(candidate) === undefined,
  );
}

/** Tries `CHROME_PATH`, then `PATH`, the usual places, and Playwright's own download. */
export function findBrowser(): string {
  const browser = lookForBrowser();
  if (!browser)
    throw new Error(
      'no Chromium found: install it ("npx playwright-core install chromium" will do), ' +
        'or name it in CHROME_PATH',
    );
  return browser;
}
