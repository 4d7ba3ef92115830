// Bundles the scripts of the Node host's threads: a kernel's, its database's, its nursery's and a vat's.

import { mkdir, rename, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { build } from 'esbuild';
import { type AssetName, assetPath } from '../../sdk/src/assets.ts';
import { buildNodeVatWorker } from '../../vat-worker/build.ts';
import { ROOT } from '../lib/paths.ts';

async function bundleThread(name: string): Promise<string> {
  const { outputFiles } = await build({
    absWorkingDir: ROOT,
    entryPoints: [`sdk/src/node/threads/${name}.ts`],
    bundle: true,
    write: false,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    external: ['libsql'],
    logLevel: 'warning',
  });
  return outputFiles.map((file) => file.text).join('');
}

/** In one step, since a kernel may be starting meanwhile. */
async function replace(asset: AssetName, text: string): Promise<void> {
  const file = assetPath(asset);
  await mkdir(path.dirname(file), { recursive: true });
  await writeFile(`${file}.new`, text);
  await rename(`${file}.new`, file);
}

export async function buildNodeThreads(): Promise<void> {
  await replace('node-kernel.js', await bundleThread('kernel'));
  await replace('node-database.js', await bundleThread('database'));
  await replace('node-nursery.js', await bundleThread('nursery'));
  await replace('node-worker.js', await buildNodeVatWorker());
}
