// Bundles a worker entry point into the text of one classic script. Every vat's start pays for
// parsing it, so it is minified.

import { build, type BuildOptions, type Plugin } from 'esbuild';
import { fileURLToPath } from 'node:url';
import { lateOptions } from './late-options.ts';
import { leanDispatch } from './lean-dispatch.ts';

const BROWSER_ENTRY = fileURLToPath(new URL('src/browser.ts', import.meta.url));
const NODE_ENTRY = fileURLToPath(new URL('src/node.ts', import.meta.url));

export async function buildVatWorker(
  entry = BROWSER_ENTRY,
  { globalName, plugins = [] }: Pick<BuildOptions, 'globalName' | 'plugins'> = {},
): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    write: false,
    format: 'iife',
    platform: 'browser',
    external: entry === NODE_ENTRY ? ['node:*'] : [],
    target: 'es2022',
    minify: true,
    plugins: [lateOptions, leanDispatch, ...plugins],
    // Modules are strict and a classic script is not; SES refuses to run in sloppy mode.
    banner: { js: '"use strict";' },
    logLevel: 'error',
    globalName,
  });
  return outputFiles.map((file) => file.text).join('');
}

/** For a worker thread to `eval`, which gives it `require`. */
export const buildNodeVatWorker = (plugins: Plugin[] = []): Promise<string> =>
  buildVatWorker(NODE_ENTRY, { plugins });
