// Plays the kernel to the real worker script, which runs in a thread of its own behind a real
// port. Values are written in smallcaps: "$0" is the object in slot 0, and "&0" the promise.

import { fileURLToPath } from 'node:url';
import { MessageChannel, Worker } from 'node:worker_threads';
import { expect, onTestFinished } from 'vitest';
import { bundleVat } from '#bundler';
import type * as kernel from '#protocol';
import { openChannel } from '#protocol';
import { buildVatWorker } from '../build.ts';

type CapData = kernel.CapData<string>;

/** Gives a Node thread the little of a browser worker's global scope that the script uses. */
const WORKER_SCOPE = `
  const { parentPort, workerData } = require('node:worker_threads');
  globalThis.close = () => process.exit();
  globalThis.scheduler = { postTask: (task) => new Promise(setImmediate).then(task) };
  globalThis.addEventListener = (type, listener) =>
    type === 'message'
      ? parentPort.once('message', (port) => listener({ ports: [port] }))
      : process.on('unhandledRejection', (reason) => listener({ reason, preventDefault() {} }));
  process.on('rejectionHandled', () => {});
  require('node:v8').setFlagsFromString('--expose-gc');
  globalThis.gc = require('node:vm').runInNewContext('gc');
  require('node:vm').runInThisContext(workerData, 'vat-worker.js');
`;

const script = await buildVatWorker();

export const PROBE_PATH = fileURLToPath(new URL('vats/probe.js', import.meta.url));
export const probeBundle = await bundleVat(PROBE_PATH);

export const data = (value: unknown, ...slots: string[]): CapData => ({
  body: `#${JSON.stringify(value)}`,
  slots,
});
export const decode = ({ body }: CapData): unknown => JSON.parse(body.slice(1));

export const message = (methargs: CapData, result: string | null = null): kernel.Delivery => ({
  message: { target: 'o+0', methargs, result },
});

export const resolutionsOf = ({ syscalls = [] }: kernel.Crank) =>
  syscalls.flatMap((syscall) => ('resolve' in syscall ? syscall.resolve : []));
export const sendsOf = ({ syscalls = [] }: kernel.Crank) =>
  syscalls.flatMap((syscall) => ('send' in syscall ? [syscall.send] : []));

export function startWorker() {
  const worker = new Worker(WORKER_SCOPE, { eval: true, workerData: script });
  onTestFinished(async () => {
    await worker.terminate();
  });
  const { port1, port2 } = new MessageChannel();
  worker.postMessage(port2, [port2]);

  const waiting: ((crank: kernel.Crank) => void)[] = [];
  let onReady: () => void;
  let onGarbage = (): void => undefined;
  let onSnapshot: (snapshot: kernel.Snapshot) => void;
  let onEnd: (error?: string) => void;
  const ready = new Promise<void>((resolve) => (onReady = resolve));
  const ended = new Promise<string | undefined>((resolve) => (onEnd = resolve));
  const crashed = new Promise<never>((_resolve, reject) => worker.once('error', reject));
  const channel = openChannel<kernel.FromWorker, kernel.ToWorker>(port1, {
    handlers: {
      ready: () => {
        onReady();
      },
      garbage: () => {
        onGarbage();
      },
      snapshot: (snapshot) => {
        onSnapshot(snapshot);
      },
      crank({ durationUs, ...crank }) {
        // It differs from run to run, so the tests compare cranks without it.
        expect(durationUs).toBeGreaterThanOrEqual(0);
        waiting.shift()?.(crank);
      },
    },
    onError(reason) {
      throw new Error(reason);
    },
    onEnd: (error) => {
      onEnd(error);
    },
  });
  return {
    channel,
    ended,
    ready: Promise.race([ready, crashed]),
    exited: new Promise((resolve) => worker.once('exit', resolve)),
    nextHint: () => new Promise<void>((resolve) => (onGarbage = resolve)),
    nextSnapshot: () => new Promise<kernel.Snapshot>((resolve) => (onSnapshot = resolve)),
    nextCrank: () => new Promise<kernel.Crank>((resolve) => waiting.push(resolve)),
  };
}

export const START: kernel.Start = {
  vatId: 'v1',
  name: 'probe',
  incarnation: 0,
  parameters: data({ greeting: 'hello' }),
  globals: [],
  environment: {},
  inherited: [],
  maxPending: 100,
  memoryLimitBytes: 32 * 2 ** 20,
};

export type TestWorker = ReturnType<typeof startWorker>;

/** Talks to the vat in a worker. `store` follows its writes. */
export function driveVat(
  worker: TestWorker,
  store: Map<string, string>,
  onCrank?: (crank: kernel.Crank) => void,
) {
  const { channel } = worker;

  async function nextCrank(): Promise<kernel.Crank> {
    const crank = await worker.nextCrank();
    for (const [key, value] of crank.writes ?? []) {
      if (value === null) store.delete(key);
      else store.set(key, value);
    }
    onCrank?.(crank);
    return crank;
  }

  function deliver(delivery: kernel.Delivery): Promise<kernel.Crank> {
    channel.send({ label: 'deliver', content: [delivery] });
    return nextCrank();
  }

  let promiseCount = 1000;
  const send = (method: string, args: unknown[] = [], ...slots: string[]) =>
    deliver(message(data([method, args], ...slots), `p-${String(promiseCount++)}`));

  /** The answer, which must come in the same crank. */
  async function call(method: string, args: unknown[] = [], ...slots: string[]): Promise<unknown> {
    const crank = await send(method, args, ...slots);
    const [resolution] = resolutionsOf(crank);
    if (!resolution) throw new Error(`no answer in ${JSON.stringify(crank)}`);
    const [, rejected, value] = resolution;
    if (rejected) throw new Error((decode(value) as Record<string, string>)['#error']);
    return decode(value);
  }

  /** Runs the body of an async function in the vat, with `a` and `b` as its arguments. */
  const run = (source: string, args: unknown[] = [], ...slots: string[]) =>
    send('run', [source, ...args], ...slots);
  const evaluate = (expression: string, ...args: unknown[]) =>
    call('run', [`return ${expression}`, ...args]);

  function sendStore(): void {
    const entries = [...store].reverse();
    while (entries.length > 0) channel.send({ label: 'store', content: entries.splice(-5000) });
  }

  return { ...worker, store, sendStore, nextCrank, deliver, call, run, evaluate };
}

export async function startVat(bundle: unknown = probeBundle, store = new Map<string, string>()) {
  const vat = driveVat(startWorker(), store);
  await vat.ready;
  vat.channel.send({ label: 'bundle', content: bundle });
  vat.sendStore();
  vat.channel.send({ label: 'start', content: START });
  return { ...vat, started: await vat.nextCrank() };
}
