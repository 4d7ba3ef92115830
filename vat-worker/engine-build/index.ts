// Makes the text of snapshot-engine.json: QuickJS, the image that vats start from, and the driver.
// A kernel stores each build that it has used, so the same sources must give the same bytes.

import { createHash } from 'node:crypto';
import { mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { deflateSync } from 'node:zlib';
import type { Plugin } from 'esbuild';
import { buildVatWorker, bundleScript } from '../build.ts';
import { QUICKJS_PATCHES } from '../patches/index.ts';
import { patchWasm } from '../patches/quickjs.ts';
import type { BuildFile } from '../src/snapshot/driver/build.ts';
import { INTERFACE_VERSION } from '../src/snapshot/interface.ts';
import { makeImage } from './image.ts';

const near = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));
const { resolve } = createRequire(import.meta.url);

const CACHE_FILE = near('../../target/snapshot-engine.cache');

const filesIn = async (folder: string) =>
  (await readdir(near(folder))).sort().map((name) => near(folder + name));

const pack = (bytes: Uint8Array) => deflateSync(bytes, { level: 9 }).toString('base64');

async function readInputs(plugins: Plugin[]) {
  const [wasm, guest, driver] = await Promise.all([
    readFile(resolve('quickjs-wasi/quickjs.wasm')),
    buildVatWorker(near('../src/snapshot/guest/index.ts'), { plugins }),
    bundleScript(near('../src/snapshot/driver/index.ts'), { globalName: 'driver', plugins }),
  ]);
  return { wasm, guest, driver };
}

async function assemble({ wasm, guest, driver }: Awaited<ReturnType<typeof readInputs>>) {
  const patched = await patchWasm(wasm, QUICKJS_PATCHES);
  const { image, addresses } = await makeImage(patched, guest);
  return JSON.stringify({
    version: INTERFACE_VERSION,
    driver: `${driver}return driver;`,
    addresses,
    wasm: pack(patched),
    image: pack(image),
  } satisfies BuildFile);
}

interface EngineOptions {
  useCache?: boolean;
  /** Further plugins for esbuild, which bundles the engine's scripts even when the cache is used. */
  plugins?: Plugin[];
}

export async function buildSnapshotEngine({
  useCache = true,
  plugins = [],
}: EngineOptions = {}): Promise<string> {
  const inputs = await readInputs(plugins);
  if (!useCache) return assemble(inputs);

  const hash = createHash('sha256').update(inputs.wasm).update(inputs.guest).update(inputs.driver);
  const tools = [...(await filesIn('./')), ...(await filesIn('../patches/'))];
  for (const file of [...tools, resolve('binaryen/package.json')])
    hash.update(await readFile(file));
  const stamp = hash.digest('hex');
  const cached = await readFile(CACHE_FILE, 'utf8').catch(() => '');
  if (cached.startsWith(stamp)) return cached.slice(stamp.length);

  const text = await assemble(inputs);
  const partial = `${CACHE_FILE}.${String(process.pid)}`;
  await mkdir(path.dirname(CACHE_FILE), { recursive: true });
  await writeFile(partial, stamp + text);
  await rename(partial, CACHE_FILE);
  return text;
}
