// The stages of `npm test`, in the order in which they run.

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
import { runWasmTests } from './wasm-tests.ts';

export interface Stage {
  name: string;
  /** A name that selects this stage along with others. */
  group?: string;
  /** Stages that run whenever this one is selected, and without which it cannot. */
  needs: string[];
  run(profile: Profile): Promise<void>;
}

async function setUp(): Promise<void> {
  await ensureWasmToolchain();
  await ensureRustLinters();
  await ensureWasmBindgen();
  await ensureChromedriver(await ensureBrowser());
}

/** The sources import types that wasm-bindgen generates; any build's will do. */
const needsBindings = existsSync(BINDINGS_DIR) ? [] : ['build'];

const STAGES: Stage[] = [
  { name: 'setup', needs: [], run: setUp },
  {
    name: 'rustfmt',
    group: 'lint',
    needs: ['setup'],
    run: () => run('cargo', ['fmt', '--all', '--check']),
  },
  {
    name: 'prettier',
    group: 'lint',
    needs: [],
    run: () => runTool('prettier/bin/prettier.cjs', ['--check', '.']),
  },
  { name: 'imports', group: 'lint', needs: [], run: checkImports },
  {
    name: 'clippy',
    group: 'lint',
    needs: ['setup'],
    run: () => run('cargo', ['clippy', '--workspace', '--all-targets', '--', '-D', 'warnings']),
  },
  { name: 'build', needs: ['setup'], run: build },
  { name: 'pack', needs: ['build'], run: () => buildPackage({ tarball: true }) },
  { name: 'exports', needs: ['pack'], run: checkPackage },
  {
    name: 'eslint',
    group: 'lint',
    needs: needsBindings,
    run: () => runTool('eslint/bin/eslint.js', ['--max-warnings', '0', '.']),
  },
  {
    name: 'tsc',
    group: 'lint',
    needs: needsBindings,
    run: () => runTool('typescript/bin/tsc', ['--strict', '--project', 'tsconfig.json']),
  },
  { name: 'cargo', needs: [], run: () => run('cargo', ['test', '--workspace']) },
  { name: 'wasm', needs: ['setup'], run: runWasmTests },
  { name: 'vitest', needs: ['build'], run: () => runTool('vitest/vitest.mjs', ['run']) },
  { name: 'e2e', needs: ['pack'], run: () => runTool('@playwright/test/cli.js', ['test']) },
];

/** The named stages and all that they need; with no name, every stage. */
export function selectStages(names: string[]): Stage[] {
  if (names.length === 0) return STAGES;
  const selected = new Set<Stage>();
  const select = (name: string): void => {
    const matches = STAGES.filter((stage) => stage.name === name || stage.group === name);
    if (matches.length === 0) {
      const known = new Set(STAGES.flatMap((stage) => [stage.group ?? [], stage.name].flat()));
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
