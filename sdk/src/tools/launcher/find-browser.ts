// Finds a browser that can load an unpacked extension from the command line.
// Branded Chrome cannot: it has ignored `--load-extension` since version 137.

import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { chromium } from 'playwright-core';
import { assetPath } from '../../assets.ts';
import { readBrowserVersion } from './browser-version.ts';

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

/** An older Chromium keeps the vats in the kernel's process, and refuses to load the extension. */
function minimumVersion(): number {
  const manifest = readFileSync(assetPath('manifest.json'), 'utf8');
  return Number(
    (JSON.parse(manifest) as { minimum_chrome_version: string }).minimum_chrome_version,
  );
}

function usualPaths(): string[] {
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
  const version = readBrowserVersion(executable);
  // On Windows the version is read from the files beside the browser, which may not give it.
  if (!version && process.platform === 'win32') return undefined;
  if (!version) return 'does not answer --version as a browser would';
  if (version.major < minimumVersion()) {
    return `is version ${String(version.major)}, and the extension needs ${String(minimumVersion())} or later`;
  }
  if (version.brand === 'Google Chrome' && version.major >= FIRST_CHROME_WITHOUT_LOAD_EXTENSION) {
    return 'is Google Chrome, which ignores --load-extension; name Chromium or Chrome for Testing';
  }
  return undefined;
}

/**
 * Like `findBrowser`, but returns `undefined` if no browser is installed. A bad `CHROME_PATH` still
 * throws.
 */
export function lookForBrowser(): string | undefined {
  const named = process.env.CHROME_PATH;
  if (named) {
    const reason = whyUnusable(named);
    if (reason) throw new Error(`CHROME_PATH: ${named} ${reason}`);
    return named;
  }
  return [...COMMANDS.flatMap(findOnPath), ...usualPaths(), chromium.executablePath()].find(
    (candidate) => whyUnusable(candidate) === undefined,
  );
}

/** Tries `CHROME_PATH`, then `PATH`, the usual folders, and Playwright's own download. */
export function findBrowser(): string {
  const browser = lookForBrowser();
  if (!browser)
    throw new Error(
      `no Chromium found of version ${String(minimumVersion())} or later: install it ` +
        '("npx playwright-core install chromium" will do), or name it in CHROME_PATH',
    );
  return browser;
}
