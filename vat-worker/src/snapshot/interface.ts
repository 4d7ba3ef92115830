// All that a worker knows of a build of the snapshot engine. Builds are stored with the heaps they
// made and opened by later releases, so nothing here may change without a new version.

import type { Crank, Delivery, Resume, Snapshot, Start } from '#protocol';

export const INTERFACE_VERSION = 1;

/** A build's file. Only the driver reads its other fields. */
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
  /** The vat's bundle, which is absent when a snapshot is resumed. */
  bundle: unknown;
  /**
   * The vat calls this when a `bringOutYourDead` would find work, and not again until there has
   * been one.
   */
  askForSweep: () => void;
}

export interface SnapshotEngine {
  makeVat: (surroundings: Surroundings) => SnapshotVat;
}

/**
 * The first call must be `start` or `resume`. No crank has `writes`, since those go straight to the
 * store. After a crank that failed or was interrupted, every crank fails and there is no snapshot.
 */
export interface SnapshotVat {
  start: (start: Start, budget: number) => Promise<Crank>;
  resume: (resume: Resume) => Promise<Crank>;
  deliver: (delivery: Delivery, budget: number) => Crank;
  /** Takes a snapshot of the heap as it is at the call. Deliveries may go on before it resolves. */
  snapshot: () => Promise<Snapshot> | undefined;
}
