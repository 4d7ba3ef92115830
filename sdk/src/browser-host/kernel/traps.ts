// Notices when the kernel's wasm is cut short without a panic to report it, either by a trap, such
// as running out of memory, or by a stack overflow. Both end up as an uncaught error.

import { CRASH_CAUSES } from '../../host/recovery.ts';

export function watchForTraps(wasmUrl: string, onTrap: (cause: string) => void): void {
  function inspect(error: unknown, sourceUrl?: string): void {
    if (error instanceof WebAssembly.RuntimeError || sourceUrl === wasmUrl) {
      onTrap(CRASH_CAUSES.trap + String(error));
    }
  }
  addEventListener('error', ({ error, filename }) => {
    inspect(error, filename);
  });
  addEventListener('unhandledrejection', ({ reason }) => {
    inspect(reason);
  });
}
