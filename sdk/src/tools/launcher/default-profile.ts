// Chooses the profile for `cooperage browser` when the command line names none.

import { existsSync } from 'node:fs';
import path from 'node:path';
import { findHome } from '../home.ts';
import { isBrowserSnap, snapProfileDir } from './snap.ts';

/** Chromium makes this folder the first time that it runs on a profile. */
const hasBeenUsed = (profileDir: string): boolean => existsSync(path.join(profileDir, 'Default'));

/** A profile that has been used comes first, so that a change of browser hides nobody's data. */
export function defaultProfileDir(): string {
  const usual = path.join(findHome().root, 'browser');
  if (process.env.COOPERAGE_HOME || hasBeenUsed(usual)) return usual;
  return hasBeenUsed(snapProfileDir()) || isBrowserSnap() ? snapProfileDir() : usual;
}
