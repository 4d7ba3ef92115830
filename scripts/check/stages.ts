// The stages of `npm test`. The longest come first, so that the short ones fill the gaps at the end.

import { existsSync } from 'node:fs';
import { build } from '../build.ts';
import { buildPackage } from '../build/package.ts';
import { BINDINGS_DIR, type Profile } from '../build/wasm.ts';
import { run, runTool } from '../lib/run.ts';
import { ensureBrowser, ensureChromedriver } from '../setup/browser.ts';
import { ensureRustLinters, ensureWasmToolchain } from '../setup/rust.ts';
import { ensureWasmBindgen } from '../setup/wasm-bindgen.ts';
import { checkImports } from './imports.ts';
import { checkPackage } from './package.ts';
import { lintNative, lintWasm, runNativeTests } from './rust.ts';
import type { Scheduled } from './schedule.ts';
import { runWasmTests } from './wasm-tests.ts';

export interface Stage extends Scheduled {
  /** The names that select this stage along with others. */
  groups?: string[];
  run(profile: Profile): Promise<unknown>;
}

async function setUpRust(): Promise<void> {
  await ensureWasmToolchain();
  await ensureRustLinters();
}

/** The sources import types that wasm-bindgen generates; any build's will do. */
const readsBindings = { needs: existsSync(BINDINGS_DIR) ? [] : ['build'], after: ['build'] };

const STAGES: Stage[] = [
  // The first two may ask for a password through sudo, and other output would bury the question.
  { name: 'rust', groups: ['setup'], needs: [], alone: true, run: setUpRust },
  {
    name: 'browser',
    groups: ['setup'],
    needs: [],
    alone: process.getuid?.() !== 0,
    run: async () => ensureChromedriver(await ensureBrowser()),
  },
  { name: 'bindgen', groups: ['setup'], needs: ['rust'], run: ensureWasmBindgen },
  { name: 'build', needs: ['rust'], run: build },
  { name: 'cargo', needs: [], run: runNativeTests },
  { name: 'pack', needs: ['build'], run: () => buildPackage({ tarball: true }) },
  { name: 'wasm', needs: ['browser', 'bindgen'], after: ['build'], run: runWasmTests },
  {
    name: 'clippy-native',
    groups: ['lint', 'clippy'],
    needs: ['rust'],
    after: ['cargo'],
    run: lintNative,
  },
  {
    name: 'clippy-wasm',
    groups: ['lint', 'clippy'],
    needs: ['rust'],
    after: ['build', 'wasm'],
    run: lintWasm,
  },
  {
    name: 'eslint',
    groups: ['lint'],
    ...readsBindings,
    run: () => runTool('eslint/bin/eslint.js', ['--max-warnings', '0', '.']),
  },
  {
    name: 'prettier',
    groups: ['lint'],
    needs: [],
    run: () => runTool('prettier/bin/prettier.cjs', ['--check', '.']),
  },
  {
    name: 'tsc',
    groups: ['lint'],
    ...readsBindings,
    run: () => runTool('typescript/bin/tsc', ['--strict', '--project', 'tsconfig.json']),
  },
  { name: 'imports', groups: ['lint'], needs: [], after: ['build'], run: checkImports },
  { name: 'exports', needs: ['pack'], run: checkPackage },
  {
    name: 'rustfmt',
    groups: ['lint'],
    needs: ['rust'],
    run: () => run('cargo', ['fmt', '--all', '--check']),
  },
  // Each of these keeps the cores busy by itself, and has vats with short time limits.
  {
    name: 'vitest',
    needs: ['browser', 'pack'],
    alone: true,
    run: () => runTool('vitest/vitest.mjs', ['run']),
  },
  {
    name: 'e2e',
    needs: ['browser', 'pack'],
    alone: true,
    run: () => runTool('@playwright/test/cli.js', ['test']),
  },
];

const namesOf = (stage: Stage) => [...(stage.groups ?? []), stage.name];

/** The named stages and all that they need; with no name, every stage. */
export function selectStages(names: string[]): Stage[] {
  if (names.length === 0) return STAGES;
  const selected = new Set<Stage>();
  const select = (name: string): void => {
    const matches = STAGES.filter((stage) => namesOf(stage).includes(name));
    if (matches.length === 0) {
      const known = new Set(STAGES.flatMap(namesOf));
      throw new Error(`no stage is named "${name}"; choose from ${[...known].join(', ')}`);
    }
    for (const stage of matches) {
      selected.add(stage);
      stage.needs.forEach(select);
    }
  };
  names.forEach(select);
  return STAGES.filter((stage) => selected.has(stage));
}
