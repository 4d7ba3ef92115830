// One control connection: pairs calls with their answers. Every call settles, because whatever
// ends the connection fails the calls still in flight. An ended connection is never used again.

import {
  type ErrorData,
  type FromClient,
  openChannel,
  type Port,
  type ToClient,
} from '../protocol/index.ts';
import { KernelError } from './error.ts';

/**
 * How a host reaches its kernel. It returns the client's port at once, and may take its time to
 * bring the other end to the kernel: calls wait in the stream.
 *
 * A port does not report that its other end has died, so the host calls `onLost` (later, never
 * before it has returned) when it learns of that. `ended` fires when the port is no longer used.
 */
export type Dial = (onLost: (cause: string) => void, ended: AbortSignal) => Port;

/** When a kernel has failed, its host ends its streams with a reason that has this prefix. */
export const KERNEL_FAILED_PREFIX = 'the kernel has failed: ';

/** The reason with which a host ends the streams of a kernel that has stopped and is gone. */
export const KERNEL_STOPPED_REASON = 'the kernel has been stopped';

function errorOfEnd(cause: string): ErrorData {
  if (cause === KERNEL_STOPPED_REASON) return { code: 'KERNEL_STOPPED', message: cause };
  return cause.startsWith(KERNEL_FAILED_PREFIX)
    ? { code: 'KERNEL_FAILED', message: cause.slice(KERNEL_FAILED_PREFIX.length) }
    : { code: 'DISCONNECTED', message: `no connection to the kernel: ${cause}` };
}

export interface Connection {
  readonly ended: AbortSignal;
  /** Makes a call. Throws, having sent nothing, if `params` has no JSON form or is too long. */
  call(method: string, params: unknown[]): Promise<unknown>;
  close(): void;
}

interface Waiter {
  resolve(result: unknown): void;
  reject(error: KernelError): void;
}

export function openConnection(dial: Dial): Connection {
  const waiters = new Map<number, Waiter>();
  const ending = new AbortController();
  let nextId = 1;

  function end(cause: string): void {
    ending.abort();
    const error = errorOfEnd(cause);
    for (const waiter of waiters.values()) waiter.reject(new KernelError(error));
    waiters.clear();
  }

  function abort(cause: string): void {
    if (ending.signal.aborted) return;
    end(cause);
    channel.abort(cause);
  }

  function takeWaiter(id: number): Waiter | undefined {
    const waiter = waiters.get(id);
    if (!waiters.delete(id)) abort(`it answered call ${String(id)}, which is not in flight`);
    return waiter;
  }

  // An unreadable call or answer has no id to blame. Ending the connection is the only way to be
  // sure that its caller does not wait for ever.
  const channel = openChannel<ToClient, FromClient>(dial(abort, ending.signal), {
    handlers: {
      reply: ({ id, result }) => takeWaiter(id)?.resolve(result),
      failure: ({ id, error }) => takeWaiter(id)?.reject(new KernelError(error)),
      refusal: ({ reason }) => {
        abort(`it could not read a call: ${reason}`);
      },
    },
    onError: (reason) => {
      abort(`it sent something unreadable: ${reason}`);
    },
    onEnd: (error) => {
      end(error ?? 'it closed the connection');
    },
  });

  return {
    ended: ending.signal,
    call(method, params) {
      const id = nextId++;
      channel.send({ label: 'call', content: { id, method, params } });
      return new Promise((resolve, reject) => waiters.set(id, { resolve, reject }));
    },
    close() {
      if (ending.signal.aborted) return;
      end('this client disconnected');
      channel.close();
    },
  };
}
