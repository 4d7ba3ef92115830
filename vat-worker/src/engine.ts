// What the supervisor needs from the JavaScript engine it runs on, and how V8 supplies it in a
// browser's worker or a Node thread.

import { makeWebPrimitives, type Primitives } from './endowments/primitives.ts';

export interface Engine {
  primitives: Primitives;
  /** Resolves once every promise job has run and every unhandled rejection is reported. */
  waitUntilQuiescent: () => Promise<void>;
  /**
   * Frees what is unreachable and runs its finalizers. Resolves to false if the engine could not be
   * made to collect.
   */
  gcAndFinalize: () => Promise<boolean>;
  onUnhandledRejection: (listener: (reason: unknown) => void) => void;
  /**
   * Runs `action` without charging for it. This is for work whose amount depends on what has been
   * collected, which must not show in a meter.
   */
  unmetered: <T>(action: () => T) => T;
  Registry: new (finalize: (held: unknown) => void) => FinalizationRegistry<unknown>;
}

const LEAST_BALLAST_BYTES = 64 * 2 ** 20;
const MOST_BALLAST_BYTES = 2 ** 30;
const COLLECTION_TIMEOUT_MS = 1000;
/**
 * This many attempts are made even after the timeout, which on a busy machine can pass before the
 * engine has had a fair chance.
 */
const LEAST_ATTEMPTS = 4;

type Gc = (options: { type: 'major'; execution: 'async' }) => Promise<void>;

/**
 * Makes a function that waits for a later task, by posting a message. A message is a task, so it
 * waits for every promise job, and unlike a timer it is never delayed. It goes there and back so
 * that it comes behind the tasks that those jobs have queued.
 */
export function makeNextTask(): () => Promise<void> {
  const { port1, port2 } = new MessageChannel();
  let onTask: (() => void) | undefined;
  port1.onmessage = () => {
    port1.postMessage(0);
  };
  port2.onmessage = () => onTask?.();
  return () =>
    new Promise((resolve) => {
      onTask = resolve;
      port2.postMessage(0);
    });
}

/**
 * V8 has `gc` only under `--expose-gc`, but it also collects when array buffers have grown by
 * enough, and a larger heap needs more growth. So without `gc` this allocates buffers as ballast.
 * Nothing touches them, so they take up addresses and no memory.
 */
function makeProvokeCollection(): (attempt: number) => Promise<void> | undefined {
  const gc = Reflect.get(globalThis, 'gc') as Gc | undefined;
  if (gc) return () => gc({ type: 'major', execution: 'async' });
  return (attempt) =>
    void new ArrayBuffer(Math.min(LEAST_BALLAST_BYTES * 2 ** attempt, MOST_BALLAST_BYTES));
}

function makeGcAndFinalize(): Engine['gcAndFinalize'] {
  const provokeCollection = makeProvokeCollection();
  const nextTask = makeNextTask();
  const sentinels = new FinalizationRegistry<{ freed: boolean }>((sentinel) => {
    sentinel.freed = true;
  });
  return async () => {
    const sentinel = { freed: false };
    // A symbol is born in the old generation, so only a full collection that begins later frees it.
    sentinels.register(Symbol(), sentinel);
    const deadlineMs = performance.now() + COLLECTION_TIMEOUT_MS;
    for (let attempt = 0; !sentinel.freed; attempt += 1) {
      if (attempt >= LEAST_ATTEMPTS && performance.now() > deadlineMs) return false;
      try {
        await provokeCollection(attempt);
      } catch {
        // There is no room for the ballast.
        return false;
      }
      await nextTask();
    }
    // Each registry is served in a task of its own, and liveslots' two may be behind this one.
    await nextTask();
    await nextTask();
    return true;
  };
}

export function makeV8Engine(
  host: Pick<Engine, 'waitUntilQuiescent' | 'onUnhandledRejection'>,
): Engine {
  return {
    ...host,
    gcAndFinalize: makeGcAndFinalize(),
    primitives: makeWebPrimitives(),
    unmetered: (action) => action(),
    Registry: FinalizationRegistry,
  };
}
