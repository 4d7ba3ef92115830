// The `Engine` that a vat has inside QuickJS, and its store. There is no event loop here: the driver
// runs the promise jobs, and says when none is left.

import type { Primitives } from '../../endowments/primitives.ts';
import type { Engine } from '../../engine.ts';
import { VatStore } from '../../store.ts';
import { Signal } from '../boundary.ts';
import { ask, fromBase64, host, unmetered } from './host.ts';
import { Registry } from '../../liveslots/quickjs-registry.ts';

/** Reads and writes the worker's copy, so that stored data takes no room in the heap. */
export class HostStore extends VatStore {
  override get(key: string): string | undefined {
    return ask('get', key) ?? undefined;
  }

  override has(key: string): boolean {
    return ask('get', key) !== null;
  }

  override getNextKey(priorKey: string): string | undefined {
    return ask('getNextKey', priorKey) ?? undefined;
  }

  override set(key: string, value: string): void {
    ask('set', key, value);
  }

  override delete(key: string): void {
    ask('delete', key);
  }
}

const primitives: Primitives = {
  Date,
  Math,
  TextEncoder,
  TextDecoder,
  randomBytes: (count) => fromBase64(ask('randomBytes', count)),
  parseUrl: (input, base) => ask('parseUrl', input, base ?? null) ?? undefined,
  changeUrl: (...args) => ask('changeUrl', ...args),
};

const waiting: (() => void)[] = [];
let rejectionListener: ((reason: unknown) => void) | undefined;

const waitUntilQuiescent = () => new Promise<void>((resolve) => waiting.push(resolve));

/** Resolves every wait for quiescence, and returns false if there was none. */
export function resolveWaiting(): boolean {
  const resolvers = waiting.splice(0);
  for (const resolve of resolvers) resolve();
  return resolvers.length > 0;
}

export function reportRejection(reason: unknown): void {
  rejectionListener?.(reason);
}

export const engine: Engine = {
  primitives,
  waitUntilQuiescent,
  async gcAndFinalize() {
    host(Signal.collectGarbage);
    await waitUntilQuiescent();
    return true;
  },
  onUnhandledRejection(listener) {
    rejectionListener = listener;
  },
  unmetered,
  Registry,
};
