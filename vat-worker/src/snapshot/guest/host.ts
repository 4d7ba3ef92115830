// The guest's calls to the driver. The function behind them is taken off the global object, and
// this module loads before lockdown, which removes some of what it uses.

import { Signal, type Host, type HostCalls } from '../boundary.ts';

export const host = Reflect.get(globalThis, 'host') as Host;
Reflect.deleteProperty(globalThis, 'host');

export function ask<Name extends keyof HostCalls>(
  ...call: [Name, ...Parameters<HostCalls[Name]>]
): ReturnType<HostCalls[Name]> {
  return JSON.parse(host(JSON.stringify(call)) ?? 'null') as ReturnType<HostCalls[Name]>;
}

let isPaused = false;

/** Runs `action` with the meter paused or running, and then puts the meter back as it was. */
function withMeter<T>(pause: boolean, action: () => T): T {
  if (isPaused === pause) return action();
  isPaused = pause;
  try {
    host(pause ? Signal.pauseMeter : Signal.resumeMeter);
    return action();
  } finally {
    isPaused = !pause;
    host(pause ? Signal.resumeMeter : Signal.pauseMeter);
  }
}

export const unmetered = <T>(action: () => T): T => withMeter(true, action);

/** Meters code of the vat's own that is reached from inside `unmetered`. */
export const metered = <T>(action: () => T): T => withMeter(false, action);

// QuickJS has these two natively, and TypeScript's library does not know them yet.
const nativeToBase64 = Reflect.get(Uint8Array.prototype, 'toBase64') as () => string;
export const toBase64 = (bytes: Uint8Array): string => nativeToBase64.call(bytes);
export const fromBase64 = Reflect.get(Uint8Array, 'fromBase64') as (text: string) => Uint8Array;
