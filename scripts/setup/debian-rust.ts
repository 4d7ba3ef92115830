// The way to wasm where rustup cannot supply the target: Debian's Rust, which comes with the
// standard library's source and compiles it for wasm itself.

import { existsSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { aptInstall } from './apt.ts';
import type { WasmToolchain } from './toolchain.ts';

const CARGO_HOME = process.env.CARGO_HOME || path.join(os.homedir(), '.cargo');

export const DEBIAN_TOOLCHAIN: WasmToolchain = {
  cargo: '/usr/bin/cargo',
  // `cargo test` adds `test` to this list, and a different list compiles every dependency again.
  // The quick profile does without it, to keep its first build short.
  args: (profile) => [`-Zbuild-std=std,panic_abort${profile === 'release' ? ',test' : ''}`],
  // Debian's tools must come before rustup's, and cargo looks in its own folder first unless PATH
  // names that. RUSTC_BOOTSTRAP lets a stable cargo take -Z.
  env: { PATH: `/usr/bin:/bin:${path.join(CARGO_HOME, 'bin')}`, RUSTC_BOOTSTRAP: '1' },
};

export function hasDebianRust(): boolean {
  const parts = [
    'bin/cargo',
    'bin/cargo-clippy',
    'bin/rustc',
    'bin/rust-lld',
    'lib/rustlib/src/rust/library',
  ];
  return parts.every((part) => existsSync(`/usr/${part}`));
}

export function installDebianRust(): Promise<void> {
  return aptInstall([
    'rustc-web',
    'cargo-web',
    'rust-web-clippy',
    'rust-web-src',
    'rust-web-llvm',
    'lld-22',
  ]);
}
