// Finds or installs a browser, and the driver through which the wasm tests run in it.

import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import {
  readBrowserVersion,
  readDriverVersion,
} from '../../sdk/src/tools/launcher/browser-version.ts';
import {
  findBrowser,
  findOnPath,
  lookForBrowser,
} from '../../sdk/src/tools/launcher/find-browser.ts';
import { CACHE_DIR } from '../lib/paths.ts';
import { announce, messageOf } from '../lib/progress.ts';
import { captureNpm, runTool } from '../lib/run.ts';
import { aptInstall, isDebian } from './apt.ts';

const DRIVER_CACHE_DIR = path.join(CACHE_DIR, 'drivers');

/** A download is still worth trying if this fails, for it needs no root. */
async function tryDebianPackage(name: string): Promise<void> {
  if (isDebian()) await aptInstall([name]).catch((error) => announce(messageOf(error)));
}

export async function ensureBrowser(): Promise<string> {
  const installed = lookForBrowser();
  if (installed) return installed;

  await tryDebianPackage('chromium');
  if (!lookForBrowser()) {
    announce('Downloading Chromium');
    const libraries = findOnPath('apt-get').length > 0 && !isDebian() ? ['--with-deps'] : [];
    await runTool('playwright-core/cli.js', ['install', '--no-shell', ...libraries, 'chromium']);
  }
  return findBrowser();
}

function downloadedDrivers(): string[] {
  if (!existsSync(DRIVER_CACHE_DIR)) return [];
  return readdirSync(DRIVER_CACHE_DIR, { recursive: true, encoding: 'utf8' })
    .filter((file) => /[/\\]chromedriver(\.exe)?$/.test(file))
    .map((file) => path.join(DRIVER_CACHE_DIR, file));
}

/** A driver works only with browsers of its own major version. */
function lookForDriver(browser: string): string | undefined {
  const major = readBrowserVersion(browser)?.major;
  const name = process.platform === 'win32' ? 'chromedriver.exe' : 'chromedriver';
  const beside = path.join(path.dirname(browser), name);
  return [beside, ...findOnPath('chromedriver'), ...downloadedDrivers()].find(
    (driver) => major !== undefined && readDriverVersion(driver)?.major === major,
  );
}

export async function ensureChromedriver(browser: string): Promise<string> {
  let driver = process.env.CHROMEDRIVER || lookForDriver(browser);
  if (!driver && browser.startsWith('/usr/')) {
    await tryDebianPackage('chromium-driver');
    driver = lookForDriver(browser);
  }
  const major = driver ? undefined : readBrowserVersion(browser)?.major;
  if (major !== undefined) {
    announce(`Downloading chromedriver ${major}`);
    const install = ['install', `chromedriver@${major}`, '--path', DRIVER_CACHE_DIR];
    await captureNpm(['exec', '--yes', '--', '@puppeteer/browsers@2', ...install]);
    driver = lookForDriver(browser);
  }
  if (!driver) throw new Error(`no chromedriver fits ${browser}: name one in CHROMEDRIVER`);
  return driver;
}
