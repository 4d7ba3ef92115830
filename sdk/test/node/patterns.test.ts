// The table of message patterns that e2e/patterns.spec.ts runs in the browser, under Node.

import { afterAll, describe, expect, test } from 'vitest';
import { patternGroups } from '../../../e2e/patterns/table.js';
import { fromRoot } from '../../../e2e/support/paths.ts';
import { makeKernel } from '../../src/node/index.ts';
import { driving } from './support.ts';

const { kernel, call } = driving(await makeKernel({ log: () => undefined }));
afterAll(() => kernel.stop());

const player = { sourceSpec: fromRoot('e2e/vats/patterns.js') };
const { rootKref, subclusterId } = await kernel.launchSubcluster({
  bootstrap: 'alice',
  vats: { alice: player, bob: player, carol: player },
});

describe.each(Object.entries(patternGroups))('%s', (_group, patterns) => {
  test.each(Object.entries<{ expected: unknown }>(patterns))('%s', async (name, { expected }) => {
    expect(await call(rootKref, 'play', name)).toStrictEqual(expected);
  });
});

test('no vat was troubled, and nothing is left behind', async () => {
  const untroubled = { state: 'running', incarnation: 0 };
  expect((await kernel.getStatus()).vats).toMatchObject([untroubled, untroubled, untroubled]);
  await kernel.terminateSubcluster(subclusterId);
  kernel.disconnect();
  await expect
    .poll(async () => (await kernel.getStatus()).counts, { timeout: 60_000 })
    .toEqual({ objects: 0, promises: 0, queued: 0, bundles: 0 });
});
