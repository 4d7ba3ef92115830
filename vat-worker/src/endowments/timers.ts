// `setTimeout`, `setInterval` and their `clear`s. The kernel keeps the time, and each firing is a
// crank of its own.

import type { Powers } from './powers.ts';

/** As on the web, what is not a positive, finite number means "at once". */
function toDelayMs(delay: unknown): number {
  const delayMs = Math.trunc(Number(delay));
  return Number.isFinite(delayMs) && delayMs > 0 ? Math.min(delayMs, Number.MAX_SAFE_INTEGER) : 0;
}

export function makeTimers({ pending, invoke }: Powers) {
  /** Requests and `AbortSignal.timeout` have ids too, which must not be cleared from here. */
  const ids = new Set<number>();

  function set(name: string, callback: unknown, delay: unknown, args: unknown[]): number {
    if (typeof callback !== 'function') {
      throw new TypeError(`${name}: the callback must be a function`);
    }
    const repeat = name === 'setInterval';
    const onDue = (): void => {
      if (!repeat) ids.delete(id);
      invoke(`a ${name} callback`, () => Reflect.apply(callback, undefined, args));
    };
    const id = pending.setTimer(toDelayMs(delay), onDue, { repeat });
    ids.add(id);
    return id;
  }

  function clear(handle: unknown): void {
    const id = Number(handle);
    if (ids.delete(id)) pending.cancel(id);
  }

  return {
    setTimeout: (callback: unknown, delay?: unknown, ...args: unknown[]) =>
      set('setTimeout', callback, delay, args),
    setInterval: (callback: unknown, delay?: unknown, ...args: unknown[]) =>
      set('setInterval', callback, delay, args),
    clearTimeout: (handle?: unknown) => clear(handle),
    clearInterval: (handle?: unknown) => clear(handle),
  };
}
