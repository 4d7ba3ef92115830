// The entry point of the nursery, the thread that is the parent of a kernel's vats. The kernel's
// own thread is not their parent, because measuring a vat's memory means waiting for whatever
// built-in call that vat is in.

import { setFlagsFromString } from 'node:v8';
import { type MessagePort, parentPort, Worker, workerData } from 'node:worker_threads';
import { messageOf } from '../../protocol/index.ts';
import { makeMemoryWatch } from './memory-watch.ts';
import type { NurserySetup, ToNursery, VatFailure } from './protocol.ts';

/**
 * V8's own limit is only a backstop, this far above ours: when one large allocation, such as a
 * growing array's, overshoots it, V8 aborts the whole process and not just the thread.
 */
const HEADROOM_MIB = 1280;

const { vatWorkerSource, vatMemoryBytes } = workerData as NurserySetup;
const watchMemory = makeMemoryWatch(vatMemoryBytes);
const stoppers = new Map<number, () => void>();

// This gives `gc` to threads made from now on, which lets a vat report its garbage promptly.
setFlagsFromString('--expose-gc');

function stop(id: number): void {
  stoppers.get(id)?.();
  stoppers.delete(id);
}

/** The thread gets its port, and none of the process's environment, arguments or options. */
function start(id: number, port: MessagePort): void {
  function fail(cause: unknown): void {
    parentPort?.postMessage({ id, cause: messageOf(cause) } satisfies VatFailure);
  }
  try {
    // The script is evaluated, and not loaded from its file, so that no stack trace shows a vat a
    // path of this host.
    const thread = new Worker(vatWorkerSource, {
      eval: true,
      env: {},
      execArgv: [],
      workerData: port,
      transferList: [port],
      resourceLimits: { maxOldGenerationSizeMb: vatMemoryBytes / 2 ** 20 + HEADROOM_MIB },
    });
    thread.on('message', fail).on('error', fail);
    const unwatch = watchMemory(thread.threadId, () => {
      // The thread is left for the kernel to stop. If its port closed first, the kernel would not
      // learn the cause.
      fail(`it ran out of memory: the limit is ${String(vatMemoryBytes)} bytes (vatMemoryBytes)`);
    });
    stoppers.set(id, () => {
      unwatch();
      void thread.terminate();
    });
  } catch (error) {
    fail(error);
  }
}

parentPort?.on('message', (command: ToNursery) => {
  if ('start' in command) start(command.start, command.port);
  else stop(command.stop);
});
