// `npm start`: builds the extension and opens its panel with the demo running, on a kept profile.
//   --headless       print the demo's answers and exit, as happens anyway with no display
//   --profile <dir>  instead of .profile/
//   --quick          barely optimised wasm
//   --no-build       the extension as it was last built

import path from 'node:path';
import { parseArgs } from 'node:util';
import type { BrowserContext } from 'playwright-core';
import { type LaunchedExtension, launchExtension } from '../sdk/src/browser/index.ts';
import { build } from './build.ts';
import { withLock } from './lib/lock.ts';
import { EXTENSION_DIR, inRepo } from './lib/paths.ts';
import { announce, messageOf } from './lib/progress.ts';
import { ensureBrowser } from './setup/browser.ts';
import { runDemo } from './start/demo.ts';

function hasDisplay(): boolean {
  const { CI, DISPLAY, SSH_CONNECTION, WAYLAND_DISPLAY } = process.env;
  if (CI) return false;
  const isDesktopSystem = process.platform === 'darwin' || process.platform === 'win32';
  return isDesktopSystem ? !SSH_CONNECTION : Boolean(DISPLAY || WAYLAND_DISPLAY);
}

/** The user may run anyone's vats in this browser, so it keeps its sandbox wherever it can. */
async function openBrowser(profileDir: string, headless: boolean): Promise<LaunchedExtension> {
  const options = { extensionDir: EXTENSION_DIR, profileDir, headless };
  if (process.getuid?.() !== 0) {
    try {
      return await launchExtension({ ...options, chromiumSandbox: true });
    } catch (error) {
      if (!/sandboxing failed|No usable sandbox|SUID sandbox/.test(messageOf(error))) throw error;
    }
  }
  announce("Chromium's process sandbox cannot start here, so it runs without");
  return launchExtension(options);
}

/** On macOS the browser outlives its last window, so that is watched for too. */
function closedByUser(context: BrowserContext): Promise<void> {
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

async function showDemo(profileDir: string, headless: boolean): Promise<void> {
  announce(`Starting the browser${headless ? ', headless,' : ''} on ${profileDir}`);
  const { context, extensionId } = await openBrowser(profileDir, headless);
  // Playwright dismisses any dialog that nothing listens for, before the user can answer it.
  context.on('dialog', () => undefined);
  try {
    const page = context.pages()[0] ?? (await context.newPage());
    try {
      const { wasLaunched, hello, count } = await runDemo(page, extensionId);
      announce(wasLaunched ? 'Launched the demo' : 'The demo is still there from an earlier run');
      console.log(`hello() -> ${hello}\ncount() -> ${count}`);
    } catch (cause) {
      // The panel is where the user can put it right, so a window stays open.
      const error = new Error(`the demo on ${profileDir} did not answer`, { cause });
      if (headless) throw error;
      console.error(`error: ${messageOf(error)}`);
      process.exitCode = 1;
    }
    if (!headless) {
      announce('The panel is open. Close the browser, or press Ctrl-C, to stop.');
      await closedByUser(context);
    }
  } finally {
    await context.close();
  }
}

export async function main(args: string[]): Promise<void> {
  const { values } = parseArgs({
    args,
    options: {
      headless: { type: 'boolean' },
      profile: { type: 'string' },
      quick: { type: 'boolean' },
      'no-build': { type: 'boolean' },
    },
  });
  const profileDir = inRepo(values.profile ?? '.profile');
  // Taken before the build, which would change the extension under a browser that is still open.
  await withLock(path.join(profileDir, 'browser'), async () => {
    await ensureBrowser();
    if (!values['no-build']) await build(values.quick ? 'quick' : 'release');
    await showDemo(profileDir, values.headless ?? !hasDisplay());
  });
}
