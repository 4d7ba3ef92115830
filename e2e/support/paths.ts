// Where the tests find the repository and the built extension.

import path from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));

export const fromRoot = (relative: string): string => path.resolve(root, relative);

export const extensionDir = fromRoot(process.env.COOPERAGE_EXTENSION_DIR ?? 'dist/extension');
