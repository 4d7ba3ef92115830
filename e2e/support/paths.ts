// Where the tests find the repository and what has been built.

import path from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));

export const fromRoot = (relative: string): string => path.resolve(root, relative);

export const extensionDir = fromRoot(process.env.COOPERAGE_EXTENSION_DIR ?? 'dist/extension');

/** A child process starts several times faster on these than on the sources, which tsx must compile. */
export const builtCli = fromRoot('dist/lib/cli.js');
export const builtNodeHost = fromRoot('dist/lib/node.js');
