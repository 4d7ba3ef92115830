// The entry point of a database's thread: the kernel's two maps as two SQLite tables. The lock is
// held until the thread ends, or the process does. Waiting for the disk here holds up no vat.

import { type MessagePort, parentPort } from 'node:worker_threads';
import Database from 'libsql';
import type { StorageWrite } from '../../host/platform.ts';
import { type DatabaseCalls, link } from './protocol.ts';

/** "COOP", in the field of the file's header that SQLite keeps for this. */
const APPLICATION_ID = 0x434f4f50;

const SCHEMA = `
  CREATE TABLE records (key TEXT PRIMARY KEY NOT NULL, value BLOB NOT NULL);
  CREATE TABLE blobs (key TEXT PRIMARY KEY NOT NULL, value BLOB NOT NULL);
  PRAGMA application_id = ${String(APPLICATION_ID)};`;

function makeWriter(database: Database.Database, name: 'records' | 'blobs') {
  const put = database.prepare(`INSERT OR REPLACE INTO ${name} VALUES (?, ?)`);
  const remove = database.prepare(`DELETE FROM ${name} WHERE key = ?`);
  return (clear: boolean, writes: StorageWrite[]): void => {
    if (clear) database.exec(`DELETE FROM ${name}`);
    for (const [key, value] of writes) {
      if (value) put.run([key, value]);
      else remove.run([key]);
    }
  };
}

function openDatabase(file: string) {
  const database = new Database(file);
  const select = (sql: string, ...values: string[]) =>
    database.prepare(sql).raw().all(values) as unknown[][];
  // Without `fullfsync`, macOS only hands a write to the drive's cache.
  database.exec(`
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA synchronous = FULL;
    PRAGMA fullfsync = ON;
    BEGIN EXCLUSIVE;`);
  if (select('PRAGMA application_id')[0]?.[0] !== APPLICATION_ID) {
    if (select('SELECT 1 FROM sqlite_master').length > 0) {
      throw new Error('it is a database of some other program');
    }
    database.exec(SCHEMA);
  }
  database.exec('COMMIT; PRAGMA journal_mode = WAL;');
  const writeRecords = makeWriter(database, 'records');
  const writeBlobs = makeWriter(database, 'blobs');
  return { database, select, writeRecords, writeBlobs };
}

function bytesOf(key: string, value: unknown): Uint8Array {
  if (value instanceof ArrayBuffer) return new Uint8Array(value);
  if (value instanceof Uint8Array) return value;
  throw new Error(`${key} is damaged: it is not bytes`);
}

let opened: ReturnType<typeof openDatabase>;

/** libsql's errors are not real ones, so they would lose their message between threads. */
function attempt<T>(work: () => T): Promise<T> {
  try {
    return Promise.resolve(work());
  } catch (cause) {
    return Promise.reject(new Error((cause as Error).message));
  }
}

function commit(clear: boolean, records: StorageWrite[], blobs: StorageWrite[]): void {
  const { database } = opened;
  database.exec('BEGIN');
  try {
    opened.writeRecords(clear, records);
    opened.writeBlobs(clear, blobs);
    database.exec('COMMIT');
  } finally {
    // After some failures, such as a full disk, SQLite has already rolled back.
    if (database.inTransaction) database.exec('ROLLBACK');
  }
}

link<object, DatabaseCalls>(parentPort as MessagePort, {
  open: (file) =>
    attempt(() => {
      try {
        opened = openDatabase(file);
        return true;
      } catch (error) {
        if (String((error as { code?: unknown }).code).startsWith('SQLITE_BUSY')) return false;
        throw error;
      }
    }),
  loadRecords: () =>
    attempt(() =>
      opened
        .select('SELECT key, value FROM records')
        .map(([key, value]) => [String(key), bytesOf(String(key), value)]),
    ),
  loadBlob: (key) =>
    attempt(() => {
      const [row] = opened.select('SELECT value FROM blobs WHERE key = ?', key);
      return row && bytesOf(key, row[0]);
    }),
  commit: (...parts) => attempt(() => commit(...parts)),
});
