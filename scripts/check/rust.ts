// Lints the Rust, and runs those of its tests that need no wasm. The panel is compiled only to
// wasm, so that Yew is never built for this computer.

import { cargoForWasm, type Profile, WASM_TARGET_DIR } from '../build/wasm.ts';
import { withLock } from '../lib/lock.ts';
import { run } from '../lib/run.ts';

const NATIVE_CRATES = ['--workspace', '--exclude', 'cooperage-ui'];
const DENY_WARNINGS = ['--', '-D', 'warnings'];

export function runNativeTests(): Promise<void> {
  return run('cargo', ['test', ...NATIVE_CRATES]);
}

/** Under the tests' profile, clippy uses the procedural macros that the tests have compiled. */
export function lintNative(): Promise<void> {
  const args = ['clippy', ...NATIVE_CRATES, '--all-targets', '--profile', 'test'];
  return run('cargo', [...args, ...DENY_WARNINGS]);
}

/** Under the build's profile, clippy uses the procedural macros that the build has compiled. */
export function lintWasm(profile: Profile): Promise<void> {
  const args = ['clippy', '--all-targets', '--all-features', ...DENY_WARNINGS];
  return withLock(WASM_TARGET_DIR, () => cargoForWasm(args, profile));
}
