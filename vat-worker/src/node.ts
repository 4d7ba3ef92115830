// The entry point of a vat's worker thread under Node. `workerData` is the port to the kernel, and
// the only thing ever posted to the parent is why the thread cannot go on.

import './lockdown.ts';
import { parentPort, workerData } from 'node:worker_threads';
import type { Port } from '#protocol';
import { makeNextTask, makeV8Engine } from './engine.ts';
import { describe } from './format.ts';
import { supervise } from './supervisor.ts';

/**
 * No compartment has these globals. They are deleted so that code which broke out of a compartment
 * would not find them either.
 */
const HOST_AUTHORITY = ['process', 'require', 'module', 'fetch', 'WebSocket', 'BroadcastChannel'];

const thread = process;
for (const name of HOST_AUTHORITY) Reflect.deleteProperty(globalThis, name);

// Node's own handlers would print a vat's value, and would pass Node's objects to that value's
// `inspect` hook.
thread.on('uncaughtException', (error) => parentPort?.postMessage(describe(error)));
thread.on('rejectionHandled', () => undefined);

const engine = makeV8Engine({
  waitUntilQuiescent: makeNextTask(),
  onUnhandledRejection(listener) {
    thread.on('unhandledRejection', (reason) => listener(reason));
  },
});

supervise(workerData as Port, engine, () => thread.exit());
