// All that a worker knows of a build of the snapshot engine. Builds are stored with the heaps they
// made and opened by later releases, so nothing here may change without a new version.

import type { Crank, Delivery, Resume, Snapshot, Start } from '#protocol';

export const INTERFACE_VERSION = 1;

/** The other fields of the file are the driver's own business. */
export interface EngineFile {
  version: number;
  /** The body of a function that returns a `Driver`. */
  driver: string;
}

export interface Driver {
  open: (file: EngineFile) => Promise<SnapshotEngine>;
}

/** The vat's store, which is not part of its heap. */
export interface Store {
  get: (key: string) => string | undefined;
  getNextKey: (priorKey: string) => string | undefined;
  set: (key: string, value: string) => void;
  delete: (key: string) => void;
}

export interface Surroundings {
  store: Store;
  /** Absent when a snapshot is resumed. */
  bundle: unknown;
  /** Called when a `bringOutYourDead` would find work, once until there has been one. */
  askForSweep: () => void;
}

export interface SnapshotEngine {
  makeVat: (surroundings: Surroundings) => SnapshotVat;
}

/**
 * First comes `start` or `resume`. No crank has `writes`, since those went to the store. After one
 * that failed or was interrupted, every crank fails and there is no snapshot.
 */
export interface SnapshotVat {
  start: (start: Start, budget: number) => Promise<Crank>;
  resume: (resume: Resume) => Promise<Crank>;
  deliver: (delivery: Delivery, budget: number) => Crank;
  /** Of the heap as it is at the call. Deliveries may go on before it resolves. */
  snapshot: () => Promise<Snapshot> | undefined;
}
