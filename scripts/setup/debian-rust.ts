// The way to wasm where rustup cannot supply the target: Debian's Rust, which comes with the
// standard library's source and compiles it for wasm itself.

import { existsSync } from 'node:fs';
import { aptInstall } from './apt.ts';
import type { WasmToolchain } from './toolchain.ts';

export const DEBIAN_TOOLCHAIN: WasmToolchain = {
  cargo: '/usr/bin/cargo',
  // `cargo test` adds `test` to this list, and a different list compiles every dependency again.
  // The quick profile does without it, to keep its first build short.
  args: (profile) => [`-Zbuild-std=std,panic_abort${profile === 'release' ? ',test' : ''}`],
  // The short PATH hides rustup's compiler; RUSTC_BOOTSTRAP lets a stable cargo take -Z.
  env: { PATH: '/usr/bin:/bin', RUSTC_BOOTSTRAP: '1' },
};

export function hasDebianRust(): boolean {
  const parts = ['bin/cargo', 'bin/rustc', 'bin/rust-lld', 'lib/rustlib/src/rust/library'];
  return parts.every((part) => existsSync(`/usr/${part}`));
}

export function installDebianRust(): Promise<void> {
  return aptInstall(['rustc-web', 'cargo-web', 'rust-web-src', 'rust-web-llvm', 'lld-22']);
}
