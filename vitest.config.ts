// Tests that run under Node are named `*.test.*`. Playwright's are `e2e/*.spec.ts`.

import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{extension,scripts,sdk,vat-worker}/**/*.test.{ts,js}'],
    // Vitest would leave one of two cores idle.
    maxWorkers: '100%',
    // Only there to end a hang: no test asserts speed, and a busy machine must not fail one.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
