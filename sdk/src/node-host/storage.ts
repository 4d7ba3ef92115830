// Opens what a Node kernel stores its state in: a SQLite file that one kernel at a time may have,
// or memory. A damaged file is opened too, and is replaced by the first commit that it cannot take.

import path from 'node:path';
import type { HostStorage, StorageWrite } from '../host/platform.ts';
import { connect } from './database/connect.ts';
import { findSetAside } from './database/files.ts';
import * as replace from './database/replace.ts';

export { DatabaseLockedError } from './database/connect.ts';

export const IN_MEMORY = ':memory:';

/** The record that tells the kernel why its store cannot be used: the journal's `LOSS_KEY`. */
const LOSS_KEY = 'loss';

export interface Storage extends Omit<HostStorage, 'close'> {
  /** Closes the storage, and resolves once somebody else can open it. */
  close(): Promise<void>;
}

function openMemory(): Storage {
  const [records, blobs] = [new Map<string, Uint8Array>(), new Map<string, Uint8Array>()];
  function write(map: Map<string, Uint8Array>, clear: boolean, writes: StorageWrite[]): void {
    if (clear) map.clear();
    for (const [key, value] of writes) {
      if (value) map.set(key, value);
      else map.delete(key);
    }
  }
  return {
    loadRecords: () => Promise.resolve([...records]),
    loadBlob: (key) => Promise.resolve(blobs.get(key)),
    commit(clear, recordWrites, blobWrites) {
      write(records, clear, recordWrites);
      write(blobs, clear, blobWrites);
      return Promise.resolve();
    },
    close() {
      records.clear();
      blobs.clear();
      return Promise.resolve();
    },
  };
}

async function openFile(file: string, warn: (text: string) => void): Promise<Storage> {
  let connection = await connect(file);
  let lastCommit: Promise<unknown> = Promise.resolve();

  async function commit(clear: boolean, records: StorageWrite[], blobs: StorageWrite[]) {
    if (clear) await replace.removeUnfinishedReplacement(connection.file);
    const outcome = await connection.calls.commit(clear, records, blobs);
    if ('damage' in outcome) {
      const [oldRecords, oldBlobs] = clear ? [[], []] : await replace.salvage(connection);
      const replaced = await replace.replaceDatabase(connection, [
        [...oldRecords, ...records],
        [...oldBlobs, ...blobs],
      ]);
      connection = replaced.connection;
      warn(`${outcome.damage}. It has been set aside as ${replaced.aside}`);
    }
    const kept = clear ? await findSetAside(connection.file).catch(() => []) : [];
    if (kept.length > 0) {
      warn(
        "damaged files that were set aside are not erased, and may hold secrets and vats' data. " +
          `Delete them once you have no use for them: ${kept.join(', ')}`,
      );
    }
  }

  return {
    async loadRecords() {
      const outcome = await connection.calls.loadRecords();
      if ('value' in outcome) return outcome.value;
      return [[LOSS_KEY, new TextEncoder().encode(outcome.damage)]];
    },
    loadBlob: async (key) => replace.valueOf(await connection.calls.loadBlob(key)),
    commit(...parts) {
      const committing = commit(...parts);
      lastCommit = committing.catch(() => undefined);
      return committing;
    },
    close: () => lastCommit.then(() => connection.close()),
  };
}

/** `warn` is told of damaged files that are set aside. */
export async function openStorage(
  dbFilename: string,
  warn: (text: string) => void,
): Promise<Storage> {
  return dbFilename === IN_MEMORY ? openMemory() : openFile(path.resolve(dbFilename), warn);
}
