// Makes `reset` and `importState` work on a kernel that has crashed, which is to say that it
// panicked, trapped or lost its thread. Its wasm instance can do nothing more, so the host starts
// another.

import { KernelError } from '../client/error.ts';
import type { ControlClient } from '../client/index.ts';

/** The prefix of the cause of each kind of crash. No other failure's cause begins with one. */
export const CRASH_CAUSES = {
  panic: 'it panicked: ',
  trap: 'its WebAssembly trapped: ',
  threadEnd: 'its thread ended: ',
};

const isCrash = (error: unknown): boolean =>
  error instanceof KernelError &&
  error.code === 'KERNEL_FAILED' &&
  Object.values(CRASH_CAUSES).some((start) => error.message.startsWith(start));

/**
 * Starts a new kernel to replace one that has crashed. If `erase` is true, the host first deletes
 * what is stored, which may be what made the kernel crash.
 */
export type Revive = (options: { erase: boolean }) => Promise<unknown>;

export function withRecovery(client: ControlClient, revive: Revive): ControlClient {
  async function recover(erase: boolean, call: () => Promise<void>): Promise<void> {
    try {
      await call();
    } catch (error) {
      if (!isCrash(error)) throw error;
      await revive({ erase });
      await call();
    }
  }
  return {
    ...client,
    reset: (...args) => recover(true, () => client.reset(...args)),
    clearStorage: (...args) => recover(true, () => client.clearStorage(...args)),
    // Nothing is erased for an import, because one that is refused must change nothing.
    importState: (...args) => recover(false, () => client.importState(...args)),
  };
}
