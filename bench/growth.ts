// Cooperage at one size and at ten times that, and after a long run.

import { setTimeout as sleep } from 'node:timers/promises';
import type { ControlClient } from '../sdk/src/client/index.ts';
import { fill, SETTLE_MS } from './compare.ts';
import { figure, median, repeat, row, spread, table } from './report.ts';
import type { Cooperage } from './sides/cooperage.ts';

declare const kernel: ControlClient;

const MIB = 2 ** 20;
const BURST = 10_000;

interface Growth {
  name: string;
  size: number;
  /** Gives what takes one sample, in milliseconds. */
  prepare: (side: Cooperage, size: number) => Promise<() => Promise<number>>;
}

const calling = (method: string) => async (side: Cooperage, size: number) => {
  const { root } = await side.launch(2);
  await side.time(root, method, [size]);
  return () => side.time(root, method, [size]);
};

const GROWTHS: Growth[] = [
  { name: 'Burst of 1,000 and 10,000 calls', size: 1000, prepare: calling('burst') },
  { name: 'Message of 1 and 10 MiB', size: MIB, prepare: calling('large') },
  {
    name: 'Launch of 10 and 100 vats',
    size: 10,
    prepare: (side, size) =>
      Promise.resolve(async () => {
        await side.clear();
        return (await side.launch(size)).ms;
      }),
  },
  {
    name: 'Start with 100,000 and 1,000,000 baggage entries',
    size: 100_000,
    async prepare(side, size) {
      const { root } = await side.launch(1);
      await fill(side, root, size);
      return () => side.timeRestart(root);
    },
  },
];

async function settledMegabytes(side: Cooperage): Promise<number> {
  await sleep(SETTLE_MS);
  return (await side.memoryBytes()) / 1e6;
}

/** `open` gives a new browser each time, since a process does not give back all that it used. */
export async function growth(open: () => Promise<Cooperage>): Promise<void> {
  table('Growth', 'Work', 'ms', 'ms at ten times', 'Ratio', 'Added MB', 'Added MB at ten times');
  for (const { name, size, prepare } of GROWTHS) {
    const measure = async (scaled: number) => {
      const side = await open();
      const before = await settledMegabytes(side);
      const ms = await repeat(3, await prepare(side, scaled));
      const added = figure((await settledMegabytes(side)) - before);
      await side.close();
      return { ms, added };
    };
    const [small, large] = [await measure(size), await measure(size * 10)];
    const ratio = figure(median(large.ms) / median(small.ms));
    row(name, spread(small.ms), spread(large.ms), ratio, small.added, large.added);
  }
}

export async function longRun(open: () => Promise<Cooperage>): Promise<void> {
  table(
    'A long run',
    'Calls',
    'Memory of the browser, MB',
    'Stored, KB',
    'Start to first answer, ms',
  );
  for (const calls of [10_000, 1_000_000]) {
    const side = await open();
    const { root } = await side.launch(2);
    await side.time(root, 'burst', [BURST], calls / BURST);
    await side.realm.evaluate(() => kernel.collectGarbage());
    const megabytes = await settledMegabytes(side);
    const { overview } = await side.realm.evaluate(() => kernel.watch());
    const startMs = await repeat(3, () => side.timeRestart(root));
    row(
      figure(calls),
      figure(megabytes),
      figure((overview?.storedBytes ?? NaN) / 1e3),
      spread(startMs),
    );
    await side.close();
  }
}
