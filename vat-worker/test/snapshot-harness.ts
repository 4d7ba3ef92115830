// Plays the kernel to a snapshot vat: keeps its transcript and its last snapshot, and resumes it
// from them. One worker serves a whole test, since loading the engine is the slow part.

import type * as kernel from '#protocol';
import { buildSnapshotEngine } from '../engine-build/index.ts';
import { driveVat, probeBundle, START, startWorker, type TestWorker } from './harness.ts';

export const engineText = await buildSnapshotEngine();

export async function startEngine(file: unknown = JSON.parse(engineText)): Promise<TestWorker> {
  const worker = startWorker();
  await worker.ready;
  worker.channel.send({ label: 'engine', content: file });
  return worker;
}

/** Takes the worker from whichever vat had it. */
export async function startSnapshotVat(
  worker: TestWorker,
  start: Partial<kernel.Start> = {},
  bundle: unknown = probeBundle,
) {
  const { send } = worker.channel;
  const stored = { layout: null as unknown, pages: [] as string[], transcript: [] as unknown[] };
  const vat = driveVat(worker, new Map(), ({ record }) => {
    if (record !== undefined) stored.transcript.push(record);
  });

  async function snapshot(): Promise<kernel.Snapshot> {
    send({ label: 'snapshot', content: null });
    const taken = await worker.nextSnapshot();
    stored.layout = taken.layout;
    stored.pages = taken.pages.map((page) => ('new' in page ? page.new : stored.pages[page.kept]!));
    stored.transcript.splice(0, taken.covers);
    return taken;
  }

  function resume(changes: Partial<kernel.Resume> = {}): Promise<kernel.Crank> {
    send({ label: 'unload', content: null });
    if (stored.layout === null) send({ label: 'bundle', content: bundle });
    vat.sendStore();
    const { memoryLimitBytes } = { ...START, ...start };
    send({ label: 'resume', content: { ...stored, memoryLimitBytes, ...changes } });
    return vat.nextCrank();
  }

  send({ label: 'unload', content: null });
  send({ label: 'bundle', content: bundle });
  send({ label: 'start', content: { ...START, ...start } });
  const started = await vat.nextCrank();
  const setBudget = (content: number) => send({ label: 'budget', content });
  return { ...vat, started, stored, snapshot, resume, setBudget };
}
