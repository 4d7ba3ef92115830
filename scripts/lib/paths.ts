// Where things are, in the repository and in the user's cache.

import os from 'node:os';
import path from 'node:path';
import { assetPath, PACKAGE_ROOT, PACKAGED_ASSETS, readManifest } from '../../sdk/src/assets.ts';

export const ROOT = PACKAGE_ROOT;

export const inRepo = (...parts: string[]): string => path.resolve(ROOT, ...parts);

export const NOTICES_NAME = 'THIRD-PARTY-NOTICES.txt';

/** The copy of the extension that goes into the npm package. */
export const PACKAGED_EXTENSION_DIR = inRepo(PACKAGED_ASSETS.extension);

/** The copy of the extension that is built, started and tested. */
export const EXTENSION_DIR = assetPath('extension');

/** The third-party notices for all that the npm package holds. The extension has its own too. */
export const PACKAGE_NOTICES = inRepo('dist', NOTICES_NAME);

export const TARBALL = inRepo('dist', `cooperage-${readManifest().version}.tgz`);

/** Holds tools that are slow to install, so that every clone shares them. */
export const CACHE_DIR = path.join(
  process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'),
  'cooperage',
);
