// The table of message patterns that e2e/patterns.spec.ts runs in the browser, under Node.

import { afterAll, describe, expect, test } from 'vitest';
import { bursts } from '../../../e2e/patterns/bursts.js';
import { patternGroups } from '../../../e2e/patterns/table.js';
import { onEngine } from '../../../e2e/support/client.ts';
import { fromRoot } from '../../../e2e/support/paths.ts';
import { makeKernel } from '../../src/node-host/index.ts';
import { driving } from './support.ts';

const player = { sourceSpec: fromRoot('e2e/vats/patterns.js') };

describe.each([
  ['native', 'native', 'native'],
  ['snapshot', 'snapshot', 'snapshot'],
  ['snapshot', 'native', 'snapshot'],
] as const)('on %s, %s and %s', async (...engines) => {
  const { kernel, call } = driving(await makeKernel({ log: () => undefined }));
  afterAll(() => kernel.stop());

  const [alice, bob, carol] = engines.map((engine) => onEngine(engine, player));
  const { rootKref, subclusterId } = await kernel.launchSubcluster({
    bootstrap: 'alice',
    vats: { alice: alice!, bob: bob!, carol: carol! },
  });

  // Bursts take most of a minute on the snapshot engine, and have their run in the browser.
  const groups = Object.entries(patternGroups).filter(
    ([, patterns]) => patterns !== bursts || engines[0] === 'native',
  );

  describe.each(groups)('%s', (_group, patterns) => {
    test.each(Object.entries<{ expected: unknown }>(patterns))('%s', async (name, { expected }) => {
      expect(await call(rootKref, 'play', name)).toStrictEqual(expected);
    });
  });

  test('no vat was troubled, and nothing is left behind', async () => {
    const untroubled = { state: expect.stringMatching(/^(running|sleeping)$/), incarnation: 0 };
    expect((await kernel.getStatus()).vats).toMatchObject(
      engines.map((engine) => ({ ...untroubled, engine })),
    );
    await kernel.terminateSubcluster(subclusterId);
    kernel.disconnect();
    await expect
      .poll(async () => (await kernel.getStatus()).counts, { timeout: 60_000 })
      .toEqual({ objects: 0, promises: 0, queued: 0, bundles: 0 });
  });
});
