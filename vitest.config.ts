// Tests that run under Node are named `*.test.*`. Playwright's are `e2e/*.spec.ts`.

import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import { LATE_WASM_TIERING } from './e2e/support/wasm-tiering.ts';

/**
 * Starts with the tests of the Node host, which take the longest, so that no core is idle at the end.
 * On a first run Vitest knows no durations, and would go by the files' sizes alone.
 */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = (file: TestSpecification) => (file.moduleId.includes('/sdk/test/node/') ? 0 : 1);
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  test: {
    include: ['{extension,scripts,sdk,vat-worker}/**/*.test.{ts,js}'],
    // Vitest would leave one of two cores idle.
    maxWorkers: '100%',
    sequence: { sequencer: SlowFirst },
    execArgv: [LATE_WASM_TIERING],
    // Only there to end a hang: no test asserts speed, and a busy machine must not fail one.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
