// Starts and stops vats' threads from the kernel's, by way of the nursery. If the nursery throws,
// so does this thread, and the kernel fails.

import { MessageChannel, Worker } from 'node:worker_threads';
import type { Platform } from '../../host/platform.ts';
import type { NurserySetup, ToNursery, VatFailure } from './protocol.ts';

export function makeVatThreads(script: string, setup: NurserySetup): Platform['startWorker'] {
  const nursery = new Worker(script, { workerData: setup });
  const listeners = new Map<number, (cause: string) => void>();
  let lastId = 0;

  function stop(id: number): void {
    if (listeners.delete(id)) nursery.postMessage({ stop: id } satisfies ToNursery);
  }

  nursery.on('message', ({ id, cause }: VatFailure) => {
    const onFailure = listeners.get(id);
    stop(id);
    onFailure?.(cause);
  });

  return (onFailure) => {
    const id = ++lastId;
    const { port1, port2 } = new MessageChannel();
    listeners.set(id, onFailure);
    nursery.postMessage({ start: id, port: port2 } satisfies ToNursery, [port2]);
    return { port: port1 as unknown as MessagePort, stop: () => stop(id) };
  };
}
