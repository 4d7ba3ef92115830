// Runs the table of message patterns on three vats of one kernel: once on each engine, and once on
// a mixture. The mixture runs from an Endo bundle, so each engine plays from bundles of both formats.

import type { Engine } from '../sdk/src/protocol/index.ts';
import { patternGroups } from './patterns/table.js';
import type { BundleFormat } from './support/bundler.ts';
import { type Client, expect, onEngine, test } from './support/index.ts';

/** Only there to name the pattern that hangs. On a busy machine, a burst on QuickJS takes minutes. */
const PATTERN_TIMEOUT_MS = { native: 90_000, snapshot: 300_000 };

type Patterns = Record<string, { expected: unknown }>;
type Placement = [alice: Engine, bob: Engine, carol: Engine];

async function play(client: Client, bundle: string, engines: Placement, groups: Patterns[]) {
  const [alice, bob, carol] = engines.map((engine) => onEngine(engine, bundle));
  const { roots } = await client.launch({ alice: alice!, bob: bob!, carol: carol! });

  for (const [name, { expected }] of groups.flatMap((patterns) => Object.entries(patterns))) {
    await test.step(
      name,
      async () => {
        expect.soft(await client.call(roots.alice, 'play', name), name).toStrictEqual(expected);
      },
      { timeout: PATTERN_TIMEOUT_MS[engines[1]] },
    );
  }

  const { vats } = await client.kernel.getStatus();
  const awakeOrAsleep = expect.stringMatching(/^(running|sleeping)$/);
  expect(vats).toMatchObject(
    engines.map((engine) => ({
      engine,
      state: engine === 'native' ? 'running' : awakeOrAsleep,
      incarnation: 0,
    })),
  );
}

for (const [group, patterns] of Object.entries<Patterns>(patternGroups)) {
  test(`${group}, on native vats`, ({ bundles, client }) =>
    play(client, bundles.vat('patterns'), ['native', 'native', 'native'], [patterns]));
}

for (const [engines, format] of [
  [['snapshot', 'snapshot', 'snapshot'], 'iife'],
  [['native', 'snapshot', 'native'], 'endoZipBase64'],
] satisfies [Placement, BundleFormat][]) {
  test(`every pattern on ${engines.join(', ')}, from ${format} bundles`, ({ bundles, client }) => {
    test.slow();
    return play(client, bundles.vat('patterns', format), engines, Object.values(patternGroups));
  });
}
