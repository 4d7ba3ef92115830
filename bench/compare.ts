// The same work on Cooperage, on the floor and on the peer, with each target as a ratio.

import { setTimeout as sleep } from 'node:timers/promises';
import { figure, inTurns, median, row, type Samples, spread, table } from './report.ts';
import type { Side } from './side.ts';

const ROUNDS = 5;
const IDLE_VATS = 10;
/** Long enough for a spare worker to be made, and for idle vats to be swept. */
export const SETTLE_MS = 2500;

export interface Sides {
  cooperage: Side;
  floor: Side;
  /** The floor with its workers in another process. */
  apart: Side;
  peer: Side;
}

interface Work {
  name: string;
  /** How many times better than the floor and than the peer Cooperage should be. */
  targets: { floor?: number; peer: number };
  lowerIsBetter?: boolean;
  /** Gives what takes one sample. */
  prepare: (side: Side) => Promise<() => Promise<number>>;
}

/** Calls a second, after a first run that warms the compiler. */
export async function prepareRate(
  side: Side,
  root: string,
  method: string,
  args: [number, ...unknown[]],
) {
  const measure = async () => (args[0] * 1000) / (await side.time(root, method, args));
  await measure();
  return measure;
}

const rateOf = (method: string, args: [number, ...unknown[]]) => async (side: Side) =>
  prepareRate(side, (await side.launch(2)).root, method, args);

export async function fill(side: Side, root: string, entries: number): Promise<void> {
  const step = Math.min(entries, 10_000);
  for (let from = 0; from < entries; from += step) await side.time(root, 'fill', [from, step]);
}

const WORK: Work[] = [
  {
    name: 'Sequential round trips a second',
    targets: { floor: 0.8, peer: 4 },
    prepare: rateOf('sequential', [500, 'echo']),
  },
  {
    name: 'The same, with a baggage write in each',
    targets: { floor: 0.8, peer: 4 },
    prepare: rateOf('sequential', [500, 'write']),
  },
  {
    name: 'Calls a second in a burst of 1,000',
    targets: { floor: 0.8, peer: 20 },
    prepare: rateOf('burst', [1000]),
  },
  {
    name: 'Launch of 3 vats, ms',
    targets: { peer: 4 },
    lowerIsBetter: true,
    prepare: (side) =>
      Promise.resolve(async () => {
        await sleep(SETTLE_MS);
        const { ms } = await side.launch(3);
        await side.clear();
        return ms;
      }),
  },
  {
    name: 'Control call with a durable write, ms',
    targets: { peer: 15 },
    lowerIsBetter: true,
    async prepare(side) {
      const { root } = await side.launch(1);
      return async () => (await side.time(root, 'write', [Math.random()], 20)) / 20;
    },
  },
  {
    name: 'Start to first answer, 10,000 baggage entries, ms',
    targets: { peer: 2.5 },
    lowerIsBetter: true,
    async prepare(side) {
      const { root } = await side.launch(1);
      await fill(side, root, 10_000);
      return () => side.timeRestart(root);
    },
  },
  {
    name: 'Memory per idle vat, MB',
    targets: { peer: 1 },
    lowerIsBetter: true,
    async prepare(side) {
      await side.launch(1);
      // Each sample adds more vats, since what ended vats held is not given back at once.
      return async () => {
        await sleep(SETTLE_MS);
        const before = await side.memoryBytes();
        await side.launch(IDLE_VATS);
        await sleep(SETTLE_MS);
        return ((await side.memoryBytes()) - before) / IDLE_VATS / 1e6;
      };
    },
  },
];

function verdict(work: Work, ours: Samples, theirs: Samples | undefined, target?: number): string {
  if (!theirs || target === undefined) return '';
  const ratio = (median(ours) / median(theirs)) ** (work.lowerIsBetter ? -1 : 1);
  return `${figure(ratio)}× (target ${String(target)}×, ${ratio >= target ? 'met' : 'missed'})`;
}

export async function compare({ cooperage, floor, apart, peer }: Sides): Promise<void> {
  table(
    'Side by side',
    'Work',
    'Cooperage',
    'Floor',
    'Floor apart',
    'Peer',
    'Against the floor',
    'Against the peer',
  );
  for (const work of WORK) {
    const sides = work.targets.floor ? [cooperage, peer, floor, apart] : [cooperage, peer];
    const measures = [];
    for (const side of sides) measures.push(await work.prepare(side));
    const [ours = [], peers = [], floors, aparts] = await inTurns(measures, ROUNDS, (measure) =>
      measure(),
    );
    row(
      work.name,
      spread(ours),
      floors ? spread(floors) : '',
      aparts ? spread(aparts) : '',
      spread(peers),
      verdict(work, ours, floors, work.targets.floor),
      verdict(work, ours, peers, work.targets.peer),
    );
    for (const side of sides) await side.clear();
  }
  console.log('\nThe peer commits only when its queue is empty.');
}
