// The kernel with no browser, workers or disk, natively and in wasm; and the extension's size.

import { readdir, readFile } from 'node:fs/promises';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { WASM_TARGET_DIR } from '../scripts/build/wasm.ts';
import { EXTENSION_DIR, inRepo } from '../scripts/lib/paths.ts';
import { capture, run } from '../scripts/lib/run.ts';
import { ensureWasmToolchain, WASM_TARGET } from '../scripts/setup/rust.ts';
import { figure, repeat, row, spread, table } from './report.ts';

const ROUND_TRIPS = 100_000;
const CARGO_ARGS = ['-p', 'cooperage-crank-bench', '--release'];

async function inWasm(): Promise<() => Promise<number>> {
  const toolchain = await ensureWasmToolchain();
  const args = [
    'build',
    ...CARGO_ARGS,
    '--lib',
    '--target',
    WASM_TARGET,
    ...toolchain.args('release'),
  ];
  await run(toolchain.cargo, args, { ...toolchain.env, CARGO_TARGET_DIR: WASM_TARGET_DIR });
  const file = path.join(WASM_TARGET_DIR, WASM_TARGET, 'release/cooperage_crank_bench.wasm');
  const { instance } = await WebAssembly.instantiate(await readFile(file));
  const roundTrips = instance.exports.round_trips as (count: number) => number;
  roundTrips(ROUND_TRIPS);
  return () => {
    const beganMs = performance.now();
    const cranks = roundTrips(ROUND_TRIPS);
    return Promise.resolve(((performance.now() - beganMs) * 1000) / cranks);
  };
}

async function natively(): Promise<() => Promise<number>> {
  await run('cargo', ['build', ...CARGO_ARGS, '--bins']);
  return async () => Number(await capture(inRepo('target/release/cranks'), [String(ROUND_TRIPS)]));
}

export async function alone(): Promise<void> {
  const measures = { Natively: await natively(), 'In wasm, under Node': await inWasm() };
  table('The kernel by itself', 'Where', 'Microseconds a crank');
  for (const [where, measure] of Object.entries(measures))
    row(where, spread(await repeat(5, measure)));

  table('Size of the extension', 'Part', 'KB', 'KB gzipped');
  const parts = new Map<string, [number, number]>();
  for (const entry of await readdir(EXTENSION_DIR, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const file = path.join(entry.parentPath, entry.name);
    const bytes = await readFile(file);
    const [top = ''] = path.relative(EXTENSION_DIR, file).split(path.sep);
    for (const part of ['All', top]) {
      const [plain, zipped] = parts.get(part) ?? [0, 0];
      parts.set(part, [plain + bytes.length, zipped + gzipSync(bytes).length]);
    }
  }
  for (const [part, sizes] of parts) {
    if (sizes[0] > 200e3) row(part, ...sizes.map((size) => figure(size / 1e3)));
  }
}
