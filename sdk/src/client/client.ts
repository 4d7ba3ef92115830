// The control client, which is the same on every host. Its methods come from the kernel's own list,
// and only those whose arguments must be converted before they are sent are named here. Calls are
// sent in the order in which they are made.

import {
  controlMethodNames,
  type CapData,
  type ClusterConfig,
  type ControlMethods,
  type KRef,
} from '../protocol/index.ts';
import { openConnection, type Connection, type Dial } from './connection.ts';
import { invalidArgument, KernelError, unsendable } from './error.ts';
import { krefOf, kslot, kunser, marshalMessage } from './marshal.ts';

interface AdaptedMethods {
  /** Sends a message and waits for its result. `args` may contain `kslot(kref)` at any depth. */
  queueMessage(target: KRef, method: string | symbol, args?: unknown[]): Promise<CapData<KRef>>;
  /** Reads a cluster file, without launching it. */
  readClusterFile(file: string | ArrayBuffer | ArrayBufferView | number[]): Promise<ClusterConfig>;
  /** Adds computrons to a meter, whose id is in its vats' status. */
  refillMeter(meter: string, amount: number | bigint): Promise<void>;
}

export interface ControlClient extends Omit<ControlMethods, keyof AdaptedMethods>, AdaptedMethods {
  kslot: typeof kslot;
  kunser: typeof kunser;
  krefOf: typeof krefOf;
  /** Lets go of every kref that this client was given. The next call connects again. */
  disconnect(): void;
}

type Adapter = (...args: unknown[]) => unknown[];

function bytesOf(file: unknown): Iterable<unknown> {
  if (typeof file === 'string') return new TextEncoder().encode(file);
  if (file instanceof ArrayBuffer) return new Uint8Array(file);
  if (ArrayBuffer.isView(file))
    return new Uint8Array(file.buffer, file.byteOffset, file.byteLength);
  if (Array.isArray(file)) return file as unknown[];
  throw invalidArgument('the file must be given as text or bytes');
}

function exactly(amount: bigint): number {
  if (!Number.isSafeInteger(Number(amount))) throw invalidArgument('the amount is too large');
  return Number(amount);
}

const adapters: Partial<Record<keyof ControlMethods, Adapter>> = {
  queueMessage: (target, method, args = []) => [target, marshalMessage(method, args)],
  readClusterFile: (file) => [Array.from(bytesOf(file))],
  refillMeter: (meter, amount) => [meter, typeof amount === 'bigint' ? exactly(amount) : amount],
} satisfies Record<keyof AdaptedMethods, Adapter>;

/**
 * Connects at the first call, and again at the first call after a connection has ended. No call that
 * changes anything is repeated: one that fails with `DISCONNECTED` may or may not have taken effect.
 */
export function makeControlClient(dial: Dial): ControlClient {
  let connection: Connection | undefined;

  async function call(method: keyof ControlMethods, args: unknown[]): Promise<unknown> {
    if (!connection || connection.ended.aborted) connection = openConnection(dial);
    let answer: Promise<unknown>;
    try {
      answer = connection.call(method, adapters[method]?.(...args) ?? args);
    } catch (cause) {
      throw unsendable(method, cause);
    }
    // JSON has only `null` for a method that returns nothing.
    return (await answer) ?? undefined;
  }

  const methods = Object.fromEntries(
    controlMethodNames.map((method) => [method, (...args: unknown[]) => call(method, args)]),
  ) as unknown as Omit<ControlMethods, keyof AdaptedMethods> & AdaptedMethods;

  // A kernel that fails refuses every call in flight. `getStatus` is there to report the failure,
  // so it is sent once more.
  const getStatus = () =>
    methods.getStatus().catch((error: unknown) => {
      if (error instanceof KernelError && error.code === 'KERNEL_FAILED')
        return methods.getStatus();
      throw error;
    });

  return { ...methods, getStatus, kslot, kunser, krefOf, disconnect: () => connection?.close() };
}
