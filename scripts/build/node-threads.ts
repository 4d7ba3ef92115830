// Bundles the scripts of the Node host's threads: a kernel's, its database's, its nursery's and a vat's.
// Also the network's, which a kernel's thread loads on demand.

import { mkdir, rename, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { build, type Plugin } from 'esbuild';
import { type AssetName, assetPath } from '../../sdk/src/assets.ts';
import { buildNodeVatWorker } from '../../vat-worker/build.ts';
import { ROOT } from '../lib/paths.ts';

/** For CommonJS packages such as `ws`, which require Node's own modules. */
const REQUIRE = `import { createRequire as makeRequire } from 'node:module';
const require = makeRequire(import.meta.url);`;

async function bundle(entry: string, plugins: Plugin[], banner = ''): Promise<string> {
  const { outputFiles } = await build({
    absWorkingDir: ROOT,
    entryPoints: [entry],
    banner: { js: banner },
    bundle: true,
    write: false,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    external: ['libsql'],
    plugins,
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

export async function buildNodeThreads(plugins: Plugin[] = []): Promise<void> {
  const bundleThread = (name: string) => bundle(`sdk/src/node-host/threads/${name}.ts`, plugins);
  await replace('node-kernel.js', await bundleThread('kernel'));
  await replace('node-database.js', await bundleThread('database'));
  await replace('node-nursery.js', await bundleThread('nursery'));
  await replace(
    'node-network.js',
    await bundle('sdk/src/transport/node-network.ts', plugins, REQUIRE),
  );
  await replace('node-worker.js', await buildNodeVatWorker(plugins));
}
