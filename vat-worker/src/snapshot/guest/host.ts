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

export function unmetered<T>(action: () => T): T {
  host(Signal.pauseMeter);
  try {
    return action();
  } finally {
    host(Signal.resumeMeter);
  }
}

// QuickJS has these two natively, and TypeScript's library does not know them yet.
const nativeToBase64 = Reflect.get(Uint8Array.prototype, 'toBase64') as () => string;
export const toBase64 = (bytes: Uint8Array): string => nativeToBase64.call(bytes);
export const fromBase64 = Reflect.get(Uint8Array, 'fromBase64') as (text: string) => Uint8Array;
