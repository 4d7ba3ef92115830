// What the supervisor needs from the JavaScript engine it runs on, and how V8 supplies it in a
// browser's worker or a Node thread.

export interface Engine {
  /** Resolves once every promise job has run and every unhandled rejection is reported. */
  waitUntilQuiescent: () => Promise<void>;
  /** Frees what is unreachable and runs its finalizers, as far as the engine can be made to. */
  gcAndFinalize: () => Promise<void>;
  onUnhandledRejection: (listener: (reason: unknown) => void) => void;
}

type Gc = (options: { type: 'major'; execution: 'async' }) => Promise<void>;

/**
 * A message is a task, so it waits for every promise job; unlike a timer, it is never delayed. It
 * goes there and back because Chromium reports unhandled rejections in a task behind the first.
 */
function makeWaitUntilQuiescent(): () => Promise<void> {
  const { port1, port2 } = new MessageChannel();
  let wake: (() => void) | undefined;
  port1.onmessage = () => {
    port1.postMessage(0);
  };
  port2.onmessage = () => wake?.();
  return () =>
    new Promise((resolve) => {
      wake = resolve;
      port2.postMessage(0);
    });
}

/** V8 has `gc` only under `--expose-gc`. Without it, liveslots finds what V8 freed unasked. */
function makeGcAndFinalize(): () => Promise<void> {
  const gc = Reflect.get(globalThis, 'gc') as Gc | undefined;
  if (!gc) return () => Promise.resolve();
  const sentinels = new FinalizationRegistry<() => void>((wake) => {
    wake();
  });
  const collect = async (): Promise<void> => {
    const finalized = new Promise<void>((resolve) => {
      sentinels.register({}, resolve);
    });
    await gc({ type: 'major', execution: 'async' });
    await finalized;
  };
  // V8 serves registries first come, first served, so the second collection's sentinel is
  // finalized after everything that the first one freed.
  return () => collect().then(collect);
}

export function makeV8Engine(onUnhandledRejection: Engine['onUnhandledRejection']): Engine {
  return {
    waitUntilQuiescent: makeWaitUntilQuiescent(),
    gcAndFinalize: makeGcAndFinalize(),
    onUnhandledRejection,
  };
}
