// What a host lends to the kernel: the few things that only JavaScript can do.
// A function that throws or rejects fails the one thing it was asked for, never the kernel.

import type {
  BundleRequest,
  HostCall,
  HostOutcome,
  LogEntry,
  ServiceCall,
  ServiceOutcome,
  StartTransport,
} from '../protocol/index.ts';

export interface WorkerHandle {
  /** The kernel's end of the worker's stream. It may be used before the worker is running. */
  port: MessagePort;
  /** Ends the worker, whatever it is doing. Called at most once, even after a failure. */
  stop(): void;
}

export interface Platform {
  /** `onFailure` reports a worker that could not be made or that threw. It is ignored after `stop`. */
  startWorker(onFailure: (cause: string) => void): WorkerHandle;
  fetchBundle(request: BundleRequest): Promise<Uint8Array>;
  /** The bytes of snapshot-engine.json. Asked for when the first snapshot vat starts. */
  loadEngine(): Promise<Uint8Array>;
  /** `signal` aborts when the vat no longer wants the outcome. */
  hostCall(call: HostCall, signal: AbortSignal): Promise<HostOutcome>;
  serviceCall(call: ServiceCall): Promise<ServiceOutcome>;
  /** Called only while remote comms are on, so it may load its code then. */
  startTransport: StartTransport;
  log(entry: LogEntry): void;
  /** The wasm instance is beyond use and must not be called again. What was committed is safe. */
  panicked(message: string): void;
}

/** A key and its new value, or `null` to delete it. */
export type StorageWrite = [key: string, value: Uint8Array | null];

/**
 * Two maps from text to bytes, for a host that has no IndexedDB. A commit overlaps no other call,
 * and nobody else may write to it until it is closed.
 */
export interface HostStorage {
  /** A storage that knows its data to be lost gives a record `loss`, with the cause as its value. */
  loadRecords(): Promise<[key: string, value: Uint8Array][]>;
  /** A rejection is tried again. Damage is for the kernel to find, from the hash of the bytes. */
  loadBlob(key: string): Promise<Uint8Array | undefined>;
  /** All or nothing, and resolved only once it would outlast a power cut. `clear` comes first. */
  commit(clear: boolean, records: StorageWrite[], blobs: StorageWrite[]): Promise<void>;
  /** Called once, after the kernel has stopped and its last commit has ended. */
  close(): void;
}
