// Turns vat source into bundle text, in either format. Each bundle is made once per process.

import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { bundleVat } from '../../sdk/src/tools/bundler/bundle-vat.ts';
import { fromRoot } from './paths.ts';

export const bundleFormats = ['iife', 'endoZipBase64'] as const;
export type BundleFormat = (typeof bundleFormats)[number];

const MAX_BUNDLE_BYTES = 64 * 2 ** 20;
const made = new Map<string, Promise<string>>();

async function make(sourcePath: string, format: BundleFormat): Promise<string> {
  if (format === 'iife') {
    return JSON.stringify(await bundleVat(sourcePath));
  }
  const { stdout } = await promisify(execFile)(
    process.execPath,
    [fromRoot('e2e/support/endo-bundle.js'), sourcePath],
    { maxBuffer: MAX_BUNDLE_BYTES },
  );
  return stdout;
}

export function bundleText(sourcePath: string, format: BundleFormat): Promise<string> {
  const key = `${format} ${sourcePath}`;
  const text = made.get(key) ?? make(sourcePath, format);
  made.set(key, text);
  return text;
}

/** Writes a module inside the repository, where its imports resolve, and gives its path. */
export function writeSource(source: string): string {
  const hash = createHash('sha256').update(source).digest('hex').slice(0, 16);
  const file = fromRoot(`target/e2e-vats/inline-${hash}.js`);
  mkdirSync(path.dirname(file), { recursive: true });
  // Another test process may be reading the same file.
  const partial = `${file}.${String(process.pid)}`;
  writeFileSync(partial, source);
  renameSync(partial, file);
  return file;
}

/**
 * The source of a vat whose root has `methods`, written as the inside of an object literal.
 * `setup` runs first, in `buildRootObject`. Both can use `E`, `Far`, `makePromiseKit`,
 * `vatPowers`, `parameters`, `baggage`, and `vats` once the default `bootstrap` has run.
 */
export function rootSource(methods: string, setup = ''): string {
  return `
    import { E, Far } from '@endo/far';
    import { makePromiseKit } from '@endo/promise-kit';
    export async function buildRootObject(vatPowers, parameters, baggage) {
      let vats;
      ${setup};
      const defaults = { bootstrap(given) { vats = given; } };
      return Far('root', { ...defaults, ${methods} });
    }`;
}
