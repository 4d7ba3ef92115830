// Allows for a Chromium that is a snap, as Ubuntu's is. A snap is confined to the home folder, and
// within it is kept out of the hidden entries at the top, such as ~/.cooperage and ~/.nvm.

import { readFileSync, realpathSync, statSync } from 'node:fs';
import { cp, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import path from 'node:path';
import { messageOf } from '../../protocol/index.ts';
import { findBrowser } from './find-browser.ts';
import type { LaunchOptions } from './launch-extension.ts';

/** A larger file is a browser's own executable, and not a script that starts one. */
const MAX_SCRIPT_BYTES = 2 ** 16;

/** A snap's command is a link to `snap` itself. Ubuntu's `chromium-browser` is a script that runs it. */
export function isBrowserSnap(): boolean {
  const file = realpathSync(findBrowser());
  if (path.basename(file) === 'snap') return true;
  const isScript = statSync(file).size <= MAX_SCRIPT_BYTES;
  return isScript && readFileSync(file, 'utf8').includes('/snap/bin/chromium');
}

/** The snap may write to its `common` folder, which snapd keeps from one revision to the next. */
export const snapProfileDir = (): string => path.join(homedir(), 'snap/chromium/common/cooperage');

/**
 * A relative path that leaves the home folder begins with `..`, so one test for a dot covers both
 * rules.
 */
const canSnapReach = (folder: string): boolean => !path.relative(homedir(), folder).startsWith('.');

/** Copies the extension into the profile, if a snap could not read it where it was installed. */
async function bringExtensionInReach({ extensionDir, profileDir }: LaunchOptions): Promise<string> {
  if (canSnapReach(extensionDir) || !canSnapReach(profileDir) || !isBrowserSnap()) {
    return extensionDir;
  }
  const copy = path.join(profileDir, 'cooperage-extension');
  await rm(copy, { recursive: true, force: true });
  await cp(extensionDir, copy, { recursive: true });
  return copy;
}

/** A profile out of a snap's reach is still tried, because not every system enforces the rules. */
export async function allowingForSnap<T>(
  options: LaunchOptions,
  launch: (options: LaunchOptions) => Promise<T>,
): Promise<T> {
  const extensionDir = await bringExtensionInReach(options);
  try {
    return await launch({ ...options, extensionDir });
  } catch (cause) {
    if (canSnapReach(options.profileDir) || !isBrowserSnap()) throw cause;
    throw new Error(
      `this Chromium is a snap, which cannot use ${options.profileDir}: give --profile a folder ` +
        `such as ${snapProfileDir()}, or name another browser in CHROME_PATH\n${messageOf(cause)}`,
      { cause },
    );
  }
}
