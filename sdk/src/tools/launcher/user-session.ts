// Opens a browser for a person to use, in a window if there is a display, and notices when they
// close it.

import type { BrowserContext } from 'playwright-core';
import { messageOf } from '../../protocol/index.ts';
import { type LaunchedExtension, launchExtension, type LaunchOptions } from './launch-extension.ts';
import { allowingForSnap } from './snap.ts';

export function hasDisplay(): boolean {
  const { CI, DISPLAY, SSH_CONNECTION, WAYLAND_DISPLAY } = process.env;
  if (CI) return false;
  const isDesktopSystem = process.platform === 'darwin' || process.platform === 'win32';
  return isDesktopSystem ? !SSH_CONNECTION : Boolean(DISPLAY || WAYLAND_DISPLAY);
}

type Warn = (text: string) => void;

/** The user may run anyone's vats in this browser, so it keeps its sandbox wherever it can. */
async function launchSandboxed(options: LaunchOptions, warn: Warn): Promise<LaunchedExtension> {
  if (process.getuid?.() !== 0) {
    try {
      return await launchExtension({ ...options, chromiumSandbox: true });
    } catch (error) {
      if (!/sandboxing failed|No usable sandbox|SUID sandbox/.test(messageOf(error))) throw error;
    }
  }
  warn("Chromium's process sandbox cannot start here, so it runs without");
  return launchExtension(options);
}

/**
 * Playwright diverts downloads to a temporary folder, which it deletes when it ends. This hands
 * them back to the browser, which saves each in the user's downloads folder under a name that is
 * not taken.
 */
async function restoreDownloads(context: BrowserContext): Promise<void> {
  const devtools = await context.browser()?.newBrowserCDPSession();
  if (!devtools) throw new Error("cannot send the browser's downloads to the downloads folder");
  await devtools.send('Browser.setDownloadBehavior', { behavior: 'default' });
}

export async function openForUser(options: LaunchOptions, warn: Warn): Promise<LaunchedExtension> {
  const launched = await allowingForSnap(options, (reachable) => launchSandboxed(reachable, warn));
  // Playwright dismisses any dialog that nothing listens for, before the user can answer it.
  launched.context.on('dialog', () => undefined);
  try {
    await restoreDownloads(launched.context);
  } catch (error) {
    await launched.context.close();
    throw error;
  }
  return launched;
}

/**
 * Resolves when the browser or its last window is closed. On macOS the browser outlives its
 * windows.
 */
export function closedByUser(context: BrowserContext): Promise<void> {
  return new Promise((resolve) => {
    const resolveIfEmpty = () => {
      if (context.pages().length === 0) resolve();
    };
    for (const page of context.pages()) page.on('close', resolveIfEmpty);
    context.on('page', (page) => page.on('close', resolveIfEmpty));
    context.on('close', () => resolve());
    resolveIfEmpty();
  });
}
