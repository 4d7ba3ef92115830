// The floor: liveslots workers joined by a bare relay. With only two parties, one side's name for
// a reference is the other's with the sign turned over, so there are no tables to keep.

import type { CapData } from '../../sdk/src/protocol/index.ts';
import type { Driver } from '../side.ts';

type Link = Worker | MessagePort;
type Data = CapData<string>;
type Syscall = ['send', string, Data, string] | ['resolve', [string, boolean, Data][]];

const turn = (vref: string) => vref.replace(/[+-]/, (sign) => (sign === '+' ? '-' : '+'));
const turnData = ({ body, slots }: Data) => ({ body, slots: slots.map(turn) });

let workers: Link[] = [];
/** Far above any number that a vat will give its own promises. */
let lastCall = 1e12;
const calls = new Map<string, (rejected: boolean, value: Data) => void>();

function relay(to: Link | undefined, syscalls: Syscall[]): void {
  const deliveries = syscalls.flatMap((syscall): unknown[] => {
    if (syscall[0] === 'send') {
      const [, target, methargs, result] = syscall;
      return [['message', turn(target), { methargs: turnData(methargs), result: turn(result) }]];
    }
    return syscall[1].flatMap(([promise, rejected, value]) => {
      const answer = calls.get(promise);
      answer?.(rejected, value);
      return answer ? [] : [['notify', [[turn(promise), rejected, turnData(value)]]]];
    });
  });
  if (deliveries.length > 0) to?.postMessage(JSON.stringify(deliveries));
}

function send(to: Link | undefined, methargs: unknown, slots: string[] = []): Promise<unknown> {
  const result = `p-${String((lastCall += 1))}`;
  const message = { methargs: { body: `#${JSON.stringify(methargs)}`, slots }, result };
  to?.postMessage(JSON.stringify([['message', 'o+0', message]]));
  return new Promise((resolve, reject) => {
    calls.set(result, (rejected, value) => {
      if (rejected) reject(new Error(value.body));
      else resolve(value);
    });
  });
}

function startHere(bundle: string): Link {
  const worker = new Worker('worker.js', { type: 'module' });
  worker.postMessage(bundle);
  return worker;
}

/** Cooperage's workers are in another process than its kernel. These are too. */
async function makeStartApart(): Promise<typeof startHere> {
  const frame = document.createElement('iframe');
  frame.src = `http://localhost:${location.port}/floor/frame.html`;
  document.body.append(frame);
  await new Promise((resolve) => (frame.onload = resolve));
  return (bundle) => {
    const { port1, port2 } = new MessageChannel();
    frame.contentWindow?.postMessage(bundle, '*', [port2]);
    return port1;
  };
}

const driver: Driver = {
  async launch({ vats }) {
    const configs = Object.values(vats);
    const start = location.hash === '#apart' ? await makeStartApart() : startHere;
    const bundle = await (await fetch(configs[0]?.bundleSpec ?? '')).text();
    workers = configs.map(() => start(bundle));
    for (const [index, worker] of workers.entries()) {
      worker.onmessage = ({ data }: MessageEvent<string>) => {
        relay(workers[1 - index], JSON.parse(data) as Syscall[]);
      };
    }
    await Promise.all(workers.map((worker) => send(worker, ['read', []])));
    await send(workers[0], ['bootstrap', [{ b: '$0.Alleged: b' }]], ['o-0']);
    return 'o+0';
  },
  call: (_root, method, args) => send(workers[0], [method, args]),
  ready: () => Promise.resolve(),
};

Object.assign(globalThis, { driver });
