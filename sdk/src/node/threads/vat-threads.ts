// Starts vats' worker threads. Each gets its port to the kernel, and none of the process's
// environment, arguments or options.

import { setFlagsFromString } from 'node:v8';
import { type TransferListItem, Worker } from 'node:worker_threads';
import { messageOf } from '../../client/error.ts';
import type { Platform } from '../../host/platform.ts';
import { withSpareWorker } from '../../host/spare-worker.ts';
import { makeMemoryWatch } from './memory-watch.ts';

/**
 * V8's own limit is only a backstop, this far above ours: when one large allocation, such as a
 * growing array's, overshoots it, V8 aborts the whole process and not just the thread.
 */
const HEADROOM_MIB = 1280;

export function makeVatThreads(source: string, limitBytes: number): Platform['startWorker'] {
  // Gives threads made from now on a `gc`, which lets a vat report its garbage promptly.
  setFlagsFromString('--expose-gc');
  const watchMemory = makeMemoryWatch(limitBytes);

  const startThread: Platform['startWorker'] = (onFailure) => {
    const { port1, port2 } = new MessageChannel();
    // Evaluated, not loaded from its file, so that no stack trace shows a vat a path of this host.
    const thread = new Worker(source, {
      eval: true,
      env: {},
      execArgv: [],
      workerData: port2,
      transferList: [port2 as unknown as TransferListItem],
      resourceLimits: { maxOldGenerationSizeMb: limitBytes / 2 ** 20 + HEADROOM_MIB },
    });
    let isStopped = false;

    function stop(): void {
      isStopped = true;
      unwatch();
      void thread.terminate();
    }

    function fail(cause: unknown): void {
      if (isStopped) return;
      stop();
      onFailure(messageOf(cause));
    }

    const unwatch = watchMemory(thread.threadId, () => {
      fail(`it ran out of memory: the limit is ${String(limitBytes)} bytes (vatMemoryBytes)`);
    });
    thread.on('message', fail).on('error', fail);
    return { port: port1, stop };
  };

  // The spare needs no closing: it ends with the kernel's thread.
  return withSpareWorker(startThread, new AbortController().signal);
}
