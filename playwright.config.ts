// The end-to-end suite. Two specs run at a time, and every wait is long enough for a slow,
// busy machine: no test here asserts speed.

import { defineConfig } from '@playwright/test';
import type { Engine } from './sdk/src/protocol/index.ts';

export default defineConfig<{ engine: Engine }>({
  testDir: 'e2e',
  testMatch: '*.spec.ts',
  workers: 2,
  forbidOnly: true,
  retries: 0,
  timeout: 180_000,
  expect: { timeout: 60_000 },
  reporter: 'list',
  projects: [
    { name: 'extension' },
    {
      // These specs run a second time, apart from their tests that are tagged as for one engine.
      name: 'snapshot-engine',
      use: { engine: 'snapshot' },
      testMatch: ['endowments*.spec.ts', 'garbage.spec.ts'],
      grepInvert: /@native/,
    },
  ],
});
