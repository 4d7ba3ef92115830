// The two engines side by side, and what sleeping vats cost.

import { setTimeout as sleep } from 'node:timers/promises';
import type { ControlClient } from '../sdk/src/client/index.ts';
import type { Engine } from '../sdk/src/protocol/index.ts';
import { prepareRate, SETTLE_MS } from './compare.ts';
import { figure, inTurns, repeat, row, spread, table } from './report.ts';
import type { Cooperage } from './sides/cooperage.ts';

declare const kernel: ControlClient;

const ENGINES: Engine[] = ['native', 'snapshot'];
const ROUNDS = 5;
const FEW = 20;
const SLEEPERS = 1000;

const RATES: [name: string, method: string, args: [number, ...unknown[]]][] = [
  ['Sequential round trips a second', 'sequential', [1000, 'echo']],
  ['Calls a second in a burst of 1,000', 'burst', [1000]],
  ['Turns a second of an arithmetic loop', 'loop', [10_000_000]],
];

const launch = (side: Cooperage, engine: Engine, count: number) =>
  side.launch(count, { creationOptions: { engine } });

export async function engines(side: Cooperage): Promise<void> {
  table('Engines', 'Work', ...ENGINES);
  const roots = [];
  for (const engine of ENGINES) roots.push((await launch(side, engine, 2)).root);
  for (const [name, method, args] of RATES) {
    const measures = [];
    for (const root of roots) measures.push(await prepareRate(side, root, method, args));
    row(name, ...(await inTurns(measures, ROUNDS, (measure) => measure())).map(spread));
  }
  const launches = await inTurns(ENGINES, ROUNDS, async (engine) => {
    await sleep(SETTLE_MS);
    return (await launch(side, engine, 1)).ms;
  });
  row('Launch of one vat on a warm worker, ms', ...launches.map(spread));
}

async function rootsOnceAsleep(side: Cooperage): Promise<string[]> {
  for (;;) {
    const { vats } = await side.realm.evaluate(() => kernel.getStatus());
    if (vats.every(({ state }) => state === 'sleeping')) return vats.map((vat) => vat.rootKref);
    await sleep(1000);
  }
}

async function storedPageBytes(): Promise<number> {
  const { heaps = {} } = await kernel.exportState();
  const pages = Object.entries(heaps).filter(([key]) => key.startsWith('heap-page/'));
  return pages.reduce((sum, [, base64 = '']) => sum + (base64.length * 3) / 4, 0);
}

export async function sleepers(side: Cooperage): Promise<void> {
  table('Sleeping vats', 'Work', 'Result');
  const timeStarts = async () => spread(await repeat(ROUNDS, () => side.timeRestart()));
  row('Start to first answer with no vats, ms', await timeStarts());

  await launch(side, 'snapshot', FEW);
  const roots = await rootsOnceAsleep(side);
  const bytes = await side.realm.evaluate(storedPageBytes);
  row(`Stored for each of ${String(FEW)} small vats, KB`, figure(bytes / FEW / 1e3));
  const wakes = await repeat(ROUNDS, async () => {
    await sleep(SETTLE_MS);
    return side.time(roots.pop() ?? '', 'read', []);
  });
  row('Wake on a warm worker, to the answer, ms', spread(wakes));

  for (let count = FEW; count < SLEEPERS; count += FEW) await launch(side, 'snapshot', FEW);
  await rootsOnceAsleep(side);
  row(`Start to first answer with ${figure(SLEEPERS)} sleeping vats, ms`, await timeStarts());
}
