// Opens what a Node kernel stores its state in: a SQLite file that one kernel at a time may have,
// or memory. Opening a file changes nothing in it that was there before.

import { mkdir, open, stat } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../client/error.ts';
import type { StorageWrite } from '../host/platform.ts';
import { startThread } from './thread.ts';
import type { DatabaseCalls, StorageCalls } from './threads/protocol.ts';

export const IN_MEMORY = ':memory:';

/** Two that ask for the lock at the same moment can both be refused, so each asks again. */
const LOCK_ATTEMPTS = 3;
const MOST_PAUSE_MS = 200;

export interface Storage extends StorageCalls {
  /** Resolves once somebody else can open it. */
  close(): Promise<void>;
}

export class DatabaseLockedError extends Error {
  readonly code = 'DATABASE_LOCKED';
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

/** SQLite would let everybody read a new file, and does not say why it cannot open one. */
async function prepareFile(file: string): Promise<void> {
  await mkdir(path.dirname(file), { recursive: true });
  // A file that exists is not opened here: closing it would drop this process's lock on it.
  try {
    await (await open(file, 'wx', 0o600)).close();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    if (!(await stat(file)).isFile()) throw new Error('it is not a file', { cause: error });
  }
}

async function openUnlessLocked(file: string): Promise<Storage | undefined> {
  const thread = startThread<DatabaseCalls, object>('node-database.js', {});
  const { calls } = thread;
  let isOpen = false;
  try {
    isOpen = await calls.open(file);
  } finally {
    if (!isOpen) await thread.end();
  }
  if (!isOpen) return undefined;

  let lastCall: Promise<unknown> = Promise.resolve();
  function track<T>(call: Promise<T>): Promise<T> {
    lastCall = call.catch(() => undefined);
    return call;
  }
  return {
    loadRecords: () => track(calls.loadRecords()),
    loadBlob: (key) => track(calls.loadBlob(key)),
    commit: (...parts) => track(calls.commit(...parts)),
    // libsql closes a file only once its statements are freed, as they are with their thread.
    close: () => lastCall.then(() => thread.end()),
  };
}

export async function openStorage(dbFilename: string): Promise<Storage> {
  if (dbFilename === IN_MEMORY) return openMemory();
  const file = path.resolve(dbFilename);
  const lead = `cannot open the database ${file}`;
  try {
    await prepareFile(file);
    for (let attempt = 0; attempt < LOCK_ATTEMPTS; attempt += 1) {
      if (attempt > 0) await sleep(Math.random() * MOST_PAUSE_MS);
      const storage = await openUnlessLocked(file);
      if (storage) return storage;
    }
  } catch (cause) {
    throw new Error(`${lead}: ${messageOf(cause)}`, { cause });
  }
  throw new DatabaseLockedError(
    `${lead}: it is locked by another kernel or program; only one may use it at a time`,
  );
}
