// Installs wasm-bindgen's tools, which work only on wasm made with the very same version of the
// crate. They are compiled from source, once for all clones.

import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { withLock } from '../lib/lock.ts';
import { CACHE_DIR, inRepo } from '../lib/paths.ts';
import { announce } from '../lib/progress.ts';
import { probe, run } from '../lib/run.ts';

/** Those that read and rewrite the wasm. */
const BUSY_CRATES = [
  'id-arena',
  'walrus',
  'wasm-bindgen-cli-support',
  'wasm-encoder',
  'wasmparser',
];

export interface BindgenTools {
  bindgen: string;
  testRunner: string;
}

async function lockedVersion(): Promise<string> {
  const lock = await readFile(inRepo('Cargo.lock'), 'utf8');
  const version = /^name = "wasm-bindgen"\r?\nversion = "(.+)"/m.exec(lock)?.[1];
  if (!version) throw new Error('Cargo.lock names no version of wasm-bindgen');
  return version;
}

async function install(version: string, root: string): Promise<void> {
  announce(`Installing wasm-bindgen ${version} into ${root} (a few minutes, once)`);
  const args = ['install', 'wasm-bindgen-cli', '--version', version, '--root', root, '--force'];
  // The one default feature is TLS, which is slow to compile and of no use with a local driver.
  args.push('--no-default-features', '--bin', 'wasm-bindgen', '--bin', 'wasm-bindgen-test-runner');
  // The tool runs for a second, so optimising more of it would cost more time than it saved.
  const env = { CARGO_PROFILE_RELEASE_OPT_LEVEL: '0', CARGO_PROFILE_RELEASE_LTO: 'off' };
  for (const name of BUSY_CRATES) {
    args.push('--config', `profile.release.package.${name}.opt-level=1`);
  }
  try {
    await run('cargo', [...args, '--locked'], env);
  } catch {
    announce('Its locked dependencies did not install; trying the newest compatible ones');
    await run('cargo', args, env);
  }
}

export async function ensureWasmBindgen(): Promise<BindgenTools> {
  const version = await lockedVersion();
  const root = path.join(CACHE_DIR, `wasm-bindgen-${version}`);
  const bindgen = path.join(root, 'bin', 'wasm-bindgen');
  const testRunner = path.join(root, 'bin', 'wasm-bindgen-test-runner');
  await withLock(root, async () => {
    const answers = await Promise.all([probe(bindgen, ['-V']), probe(testRunner, ['-V'])]);
    if (!answers.every((answer) => answer?.includes(version))) await install(version, root);
  });
  return { bindgen, testRunner };
}
