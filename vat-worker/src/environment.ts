// Applies a cluster's `environment`. Endo looks for its options in `process.env`, both in the vat's
// own copy of its modules and in the worker's.

import { recordNotes } from './notes.ts';

const readers: (() => void)[] = [];

/** Endo's and Agoric's modules call this in the worker, where ../patches/index.ts has changed them. */
export function readOption(read: () => void): void {
  readers.push(read);
  // Each option starts at its default, whatever the environment of the host's own process.
  readWith({ env: {} }, [read]);
}

function readWith(process: object, reads: (() => void)[]): void {
  const own = Object.getOwnPropertyDescriptor(globalThis, 'process');
  Object.defineProperty(globalThis, 'process', { value: process, configurable: true });
  try {
    for (const read of reads) read();
  } finally {
    if (own) Object.defineProperty(globalThis, 'process', own);
    else Reflect.deleteProperty(globalThis, 'process');
  }
}

/**
 * Applies the options, and returns the globals that the vat gains with them. Throws if Endo does
 * not accept an option's value.
 */
export function applyEnvironment(options: Record<string, string>, vatConsole: object): object {
  if (Object.keys(options).length === 0) return {};
  const process = harden({ env: Object.assign(Object.create(null) as object, options) });
  readWith(process, readers);
  if (options.TRACK_TURNS !== 'enabled') return { process };
  // Endo's turn tracker reports to these two globals. The worker's own do not write to the vat's
  // log, so they are replaced.
  const reporters = { assert: recordNotes(assert), console: vatConsole };
  Object.assign(globalThis, reporters);
  return { process, ...reporters };
}
