// Bundles a worker entry point into the text of one classic script. Every vat's start pays for
// parsing it, so it is minified.

import { build, type BuildOptions, type Plugin } from 'esbuild';
import { fileURLToPath } from 'node:url';
import { SOURCE_PATCHES } from './patches/index.ts';
import { patchSources } from './patches/source.ts';

const BROWSER_ENTRY = fileURLToPath(new URL('src/browser.ts', import.meta.url));
const NODE_ENTRY = fileURLToPath(new URL('src/node.ts', import.meta.url));

type ScriptOptions = Pick<BuildOptions, 'globalName' | 'plugins'>;

/** Bundles a script with no patches, which is right only for one that has no liveslots in it. */
export async function bundleScript(
  entry: string,
  { globalName, plugins }: ScriptOptions,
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
    plugins,
    // Modules are strict and a classic script is not; SES refuses to run in sloppy mode.
    banner: { js: '"use strict";' },
    logLevel: 'error',
    globalName,
  });
  return outputFiles.map((file) => file.text).join('');
}

/** Bundles a script that runs a vat, with the patches to liveslots and Endo. */
export function buildVatWorker(
  entry = BROWSER_ENTRY,
  { plugins = [] }: Pick<ScriptOptions, 'plugins'> = {},
): Promise<string> {
  return bundleScript(entry, { plugins: [patchSources(SOURCE_PATCHES), ...plugins] });
}

/** Bundles the script for a Node worker thread. The thread must `eval` it, which gives it `require`. */
export const buildNodeVatWorker = (plugins: Plugin[] = []): Promise<string> =>
  buildVatWorker(NODE_ENTRY, { plugins });
