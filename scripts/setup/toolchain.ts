import type { Env } from '../lib/run.ts';

/** A cargo that can compile to wasm, and what it must be given to do so. */
export interface WasmToolchain {
  cargo: string;
  args(profile: string): string[];
  env: Env;
}
