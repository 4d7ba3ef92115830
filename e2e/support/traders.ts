// The cluster that the kill tests run, in the browser and under Node.

import type { Engine, VatConfig } from '../../sdk/src/protocol/index.ts';
import { onEngine } from './client.ts';

const TOKENS = { alice: 1000, bob: 20_000, carol: 300_000, dave: 4_000_000 };

export const sum = (numbers: number[]): number => numbers.reduce((total, each) => total + each, 0);

export const ALL_TOKENS = sum(Object.values(TOKENS));

/** The engines take turns. A trader on the snapshot engine keeps its books only in its heap. */
export function tradersOn(engines: readonly Engine[], code: VatConfig): Record<string, VatConfig> {
  return Object.fromEntries(
    Object.entries(TOKENS).map(([name, tokens], index) => {
      const engine = engines[index % engines.length]!;
      const parameters = { tokens, inHeap: engine === 'snapshot' };
      return [name, onEngine(engine, { ...code, parameters })];
    }),
  );
}
