// Puts the unpacked extension together from the sources and the wasm last built.
// It is made beside its destination and moved in whole, so a failed build leaves the old one.

import { existsSync } from 'node:fs';
import { cp, mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { build } from 'esbuild';
import { buildVatWorker } from '../../vat-worker/build.ts';
import { buildSnapshotEngine } from '../../vat-worker/engine-build/index.ts';
import { inRepo, NOTICES_NAME } from '../lib/paths.ts';
import { BundledPackages } from '../notices/bundled.ts';
import { makeNotices } from '../notices/index.ts';
import { buildExamples } from './examples.ts';
import { bundleExtensionScripts, type Overrides } from './extension-scripts.ts';
import { boundWasm, WASM_CRATES } from './wasm.ts';

async function copyEach(fromDir: string, suffix: string, toDir: string): Promise<void> {
  for (const name of await readdir(fromDir)) {
    if (name.endsWith(suffix)) await cp(path.join(fromDir, name), path.join(toDir, name));
  }
}

async function fill(dir: string, overrides: Overrides, bundled: BundledPackages): Promise<void> {
  for (const crate of WASM_CRATES) {
    if (!existsSync(boundWasm(crate))) {
      throw new Error(`${crate.shippedAs} has not been compiled yet: build without --no-rust`);
    }
    await cp(boundWasm(crate), path.join(dir, crate.shippedAs));
  }
  const plugins = [bundled.plugin];
  await bundleExtensionScripts(dir, overrides, plugins);
  await writeFile(path.join(dir, 'vat-worker.js'), await buildVatWorker(undefined, { plugins }));
  await writeFile(path.join(dir, 'snapshot-engine.json'), await buildSnapshotEngine({ plugins }));
  await build({ entryPoints: [inRepo('ui/panel.css')], bundle: true, outdir: dir, plugins });
  for (const file of ['manifest.json', 'LICENSE-APACHE', 'LICENSE-MIT']) {
    await cp(inRepo(file), path.join(dir, path.basename(file)));
  }
  await copyEach(inRepo('extension'), '.html', dir);
  await copyEach(inRepo('extension/icons'), '.png', path.join(dir, 'icons'));
  await buildExamples(inRepo('examples'), path.join(dir, 'examples'), plugins);
  await writeFile(path.join(dir, NOTICES_NAME), await makeNotices(bundled));
}

/** The destination is deleted, and a mistyped one may hold somebody's work. */
async function checkReplaceable(dir: string): Promise<void> {
  const names = existsSync(dir) ? await readdir(dir) : [];
  if (names.length > 0 && !names.includes('kernel.wasm')) {
    throw new Error(`${dir} holds something other than a built extension; not replacing it`);
  }
}

/** `bundled` is told of each npm package that goes into the extension. */
export async function assembleExtension(
  outDir: string,
  overrides: Overrides = {},
  bundled = new BundledPackages(),
): Promise<void> {
  await checkReplaceable(outDir);
  const staging = `${outDir}.${process.pid}.partial`;
  try {
    await mkdir(staging, { recursive: true });
    await fill(staging, overrides, bundled);
    await rm(outDir, { recursive: true, force: true });
    await rename(staging, outDir);
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
}
