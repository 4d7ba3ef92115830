// Finds or installs the parts of Rust that a default installation may lack.

import { existsSync } from 'node:fs';
import { announce } from '../lib/progress.ts';
import { probe, run } from '../lib/run.ts';
import { isDebian } from './apt.ts';
import { DEBIAN_TOOLCHAIN, hasDebianRust, installDebianRust } from './debian-rust.ts';
import type { WasmToolchain } from './toolchain.ts';

export const WASM_TARGET = 'wasm32-unknown-unknown';

const USERS_TOOLCHAIN: WasmToolchain = { cargo: 'cargo', args: () => [], env: {} };

export async function ensureWasmToolchain(): Promise<WasmToolchain> {
  const libraryDir = await probe('rustc', ['--print', 'target-libdir', '--target', WASM_TARGET]);
  if (libraryDir === undefined) {
    throw new Error('Rust is needed, and rustc does not run: install it from https://rustup.rs');
  }
  if (existsSync(libraryDir)) return USERS_TOOLCHAIN;
  if (hasDebianRust()) return DEBIAN_TOOLCHAIN;

  announce(`Installing Rust's ${WASM_TARGET} target`);
  try {
    await run('rustup', ['target', 'add', WASM_TARGET]);
    return USERS_TOOLCHAIN;
  } catch (cause) {
    if (!isDebian()) throw new Error(`cannot install Rust's ${WASM_TARGET} target`, { cause });
  }
  announce("rustup could not supply it, so Debian's Rust will compile the wasm");
  await installDebianRust();
  return DEBIAN_TOOLCHAIN;
}

/** Rustup's minimal profile leaves these out. */
export async function ensureRustLinters(): Promise<void> {
  for (const [command, component] of Object.entries({ fmt: 'rustfmt', clippy: 'clippy' })) {
    if (await probe('cargo', [command, '--version'])) continue;
    announce(`Installing ${component}`);
    await run('rustup', ['component', 'add', component]);
  }
}
