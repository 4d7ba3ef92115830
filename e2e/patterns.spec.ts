// Runs the table of message patterns on three vats of one kernel, from bundles of both formats.

import { patternGroups } from './patterns/table.js';
import { bundleFormats, expect, test } from './support/index.ts';

const PATTERN_TIMEOUT_MS = 90_000;

for (const format of bundleFormats) {
  for (const [group, patterns] of Object.entries(patternGroups)) {
    test(`${group}, from ${format} bundles`, async ({ bundles, launch, call, kernel }) => {
      const bundle = bundles.vat('patterns', format);
      const { roots } = await launch({ alice: bundle, bob: bundle, carol: bundle });

      for (const [name, { expected }] of Object.entries<{ expected: unknown }>(patterns)) {
        await test.step(
          name,
          async () => {
            expect.soft(await call(roots.alice, 'play', name), name).toStrictEqual(expected);
          },
          { timeout: PATTERN_TIMEOUT_MS },
        );
      }

      const { vats } = await kernel.getStatus();
      const untroubled = { state: 'running', incarnation: 0 };
      expect(vats).toMatchObject([untroubled, untroubled, untroubled]);
    });
  }
}
