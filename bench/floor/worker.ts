// Liveslots and nothing else: no kernel protocol, no checks, and a store that is never saved.

import '../../vat-worker/src/lockdown.ts';
import '@endo/eventual-send/shim.js';
import { makeLiveSlots } from '@agoric/swingset-liveslots';
import { importBundle } from '@endo/import-bundle';

type Dispatch = (delivery: unknown) => Promise<unknown>;

const store = new Map<string, string>();
let syscalls: unknown[][] = [];
const record =
  (kind: string) =>
  (...args: unknown[]) =>
    void syscalls.push([kind, ...args]);

const syscall = {
  send: record('send'),
  resolve: record('resolve'),
  subscribe: () => undefined,
  vatstoreGet: (key: string) => store.get(key),
  vatstoreSet: (key: string, value: string) => void store.set(key, value),
  vatstoreDelete: (key: string) => void store.delete(key),
  vatstoreGetNextKey: (prior: string) => [...store.keys()].sort().find((key) => key > prior),
};

const { port1, port2 } = new MessageChannel();
const nextMessage = () =>
  new Promise((resolve) => {
    port1.onmessage = resolve;
    port2.postMessage(0);
  });
const nextTask = () => scheduler.postTask(() => undefined, { priority: 'background' });

const meterControl = {
  isMeteringDisabled: () => false,
  assertIsMetered: () => undefined,
  assertNotMetered: () => undefined,
  runWithoutMetering: (action: () => unknown) => action(),
  runWithoutMeteringAsync: (action: () => unknown) => Promise.resolve().then(action),
  unmetered: (wrapped: unknown) => wrapped,
};

function load(bundle: object, waitUntilQuiescent: () => Promise<unknown>): Dispatch {
  const tools = { WeakRef, FinalizationRegistry, waitUntilQuiescent, meterControl };
  const buildNamespace = (globals: object) => {
    const endowments = {
      ...globals,
      assert,
      HandledPromise: Reflect.get(self, 'HandledPromise') as unknown,
    };
    return importBundle(bundle, { endowments });
  };
  const make = makeLiveSlots as (...args: unknown[]) => { dispatch: Dispatch };
  return make(syscall, 'v1', {}, {}, tools, console, buildNamespace).dispatch;
}

// The first message is the bundle. With a port, the worker talks and waits as Cooperage's do.
onmessage = ({ data: bundle, ports: [port] }: MessageEvent<string>) => {
  const dispatch = load(JSON.parse(bundle) as object, port ? nextTask : nextMessage);
  const page = port ?? (self as unknown as MessagePort);
  let idle = dispatch(['startVat', { body: '#{}', slots: [] }]);
  page.onmessage = ({ data: deliveries }: MessageEvent<string>) => {
    idle = idle.then(async () => {
      for (const delivery of JSON.parse(deliveries) as unknown[]) {
        await dispatch(delivery);
        if (syscalls.length > 0) page.postMessage(JSON.stringify(syscalls));
        syscalls = [];
      }
    });
  };
};
