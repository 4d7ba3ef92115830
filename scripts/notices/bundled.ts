// Finds the npm packages whose code esbuild has put into a bundle.

import { readFile } from 'node:fs/promises';
import path from 'node:path';
import type { Plugin } from 'esbuild';
import { type Component, readComponent } from './component.ts';

interface PackageManifest {
  name: string;
  version: string;
  license?: string;
  author?: string | { name: string };
}

/** The folder of the innermost package that holds a file. */
const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/;

export async function readPackage(folder: string): Promise<Component> {
  const text = await readFile(path.join(folder, 'package.json'), 'utf8');
  const { name, version, license, author } = JSON.parse(text) as PackageManifest;
  const authors = author ? [typeof author === 'string' ? author : author.name] : [];
  return readComponent({ name, version, licence: license, authors }, folder);
}

/** Gathers the packages of every build that is given its `plugin`. */
export class BundledPackages {
  readonly #folders = new Set<string>();

  readonly plugin: Plugin = {
    name: 'bundled-packages',
    setup: (bundler) => {
      bundler.initialOptions.metafile = true;
      const { absWorkingDir = process.cwd() } = bundler.initialOptions;
      bundler.onEnd(({ metafile }) => {
        for (const { inputs } of Object.values(metafile?.outputs ?? {})) {
          for (const [input, { bytesInOutput }] of Object.entries(inputs)) {
            // A module that a package's `browser` field leaves out becomes an empty one.
            if (bytesInOutput === 0 || input.startsWith('(disabled):')) continue;
            const folder = PACKAGE_FOLDER.exec(path.resolve(absWorkingDir, input))?.[0];
            if (folder) this.#folders.add(folder);
          }
        }
      });
    },
  };

  read(): Promise<Component[]> {
    return Promise.all([...this.#folders].map(readPackage));
  }
}
