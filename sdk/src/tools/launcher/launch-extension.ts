// Starts a browser with the unpacked extension loaded, on a profile that the caller may keep.

import { existsSync } from 'node:fs';
import path from 'node:path';
import { type BrowserContext, chromium, type Worker } from 'playwright-core';
import { findBrowser } from './find-browser.ts';
import { withCurrentServiceWorker } from './service-worker-cache.ts';

/** These arguments keep the browser from making requests of its own. */
export const QUIET_ARGS = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-quic',
  '--disable-sync',
  '--no-first-run',
];

const START_TIMEOUT_MS = 120_000;

export interface LaunchOptions {
  extensionDir: string;
  /** The browser's profile, which contains the kernel's store. It is created if it is missing. */
  profileDir: string;
  /** Whether to show no window. The default is true. */
  headless?: boolean;
  args?: readonly string[];
  /**
   * Whether to use Chromium's process sandbox. The default is false, since it cannot start as root
   * or in most containers.
   */
  chromiumSandbox?: boolean;
  /**
   * Whether Ctrl-C and SIGTERM close the browser, which is the default, or are left to the caller.
   */
  handleSignals?: boolean;
}

export interface LaunchedExtension {
  context: BrowserContext;
  extensionId: string;
}

export async function launchExtension(options: LaunchOptions): Promise<LaunchedExtension> {
  const extensionDir = path.resolve(options.extensionDir);
  if (!existsSync(path.join(extensionDir, 'manifest.json'))) {
    throw new Error(`${extensionDir} holds no built extension: run "npm run build"`);
  }
  if (extensionDir.includes(',')) {
    throw new Error(`${extensionDir}: Chromium cannot load an extension from a path with a comma`);
  }
  return withCurrentServiceWorker(extensionDir, options.profileDir, () =>
    launch({ ...options, extensionDir }),
  );
}

async function launch(options: LaunchOptions): Promise<LaunchedExtension> {
  const { extensionDir, profileDir, headless = true, args = [], chromiumSandbox } = options;
  const context = await chromium.launchPersistentContext(profileDir, {
    executablePath: findBrowser(),
    headless,
    chromiumSandbox,
    handleSIGINT: options.handleSignals,
    handleSIGTERM: options.handleSignals,
    // In a window, pages follow the window's size.
    ...(headless ? {} : { viewport: null }),
    timeout: START_TIMEOUT_MS,
    ignoreDefaultArgs: ['--disable-extensions'],
    args: [
      `--disable-extensions-except=${extensionDir}`,
      `--load-extension=${extensionDir}`,
      ...QUIET_ARGS,
      ...(headless ? ['--disable-gpu'] : []),
      ...args,
    ],
  });

  const isExtension = (worker: Worker) => worker.url().startsWith('chrome-extension://');
  try {
    const worker =
      context.serviceWorkers().find(isExtension) ??
      (await context.waitForEvent('serviceworker', {
        predicate: isExtension,
        timeout: START_TIMEOUT_MS,
      }));
    return { context, extensionId: new URL(worker.url()).host };
  } catch (cause) {
    await context.close();
    throw new Error(`the browser did not start the extension in ${extensionDir}`, { cause });
  }
}
