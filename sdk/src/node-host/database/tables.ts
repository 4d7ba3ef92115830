// The kernel's two maps as two SQLite tables, beside a third that counts the commits.
// This runs in the database's thread.

import { randomUUID } from 'node:crypto';
import type Database from 'libsql';
import type { StorageWrite } from '../../host/platform.ts';

const MAP_NAMES = ['records', 'blobs'];

const schemaOf = (name: string): string =>
  `CREATE TABLE ${name} (key TEXT PRIMARY KEY NOT NULL, value BLOB NOT NULL)`;

export const MAP_TABLES = MAP_NAMES.map((name) => `${schemaOf(name)};`).join('');

/** A database gets this table with its first commit, so one that is only opened stays as it is. */
const PROGRESS_TABLE = `
  CREATE TABLE IF NOT EXISTS progress (
    id INTEGER PRIMARY KEY, run TEXT NOT NULL, commits INTEGER NOT NULL, must_wipe INTEGER NOT NULL
  )`;

/**
 * The run that last wrote to the database, and how many commits it made. A run lasts from one
 * opening of the database until it is closed.
 */
export interface Progress {
  run: string;
  commits: number;
}

const NO_PROGRESS = { run: 'none', commits: 0, mustWipe: false };

export const sqliteCodeOf = (error: unknown): string => String((error as { code?: unknown }).code);

/**
 * Whether an error is about the file's content, as opposed to a fault of the disk or of memory,
 * which may pass. The statements here are fixed, so SQLite's generic error means that the schema is
 * wrong.
 */
export const isDamage = (error: unknown): boolean =>
  /^SQLITE_(CORRUPT|NOTADB|ERROR|CONSTRAINT)/.test(sqliteCodeOf(error));

function unlessDamaged<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isDamage(error)) return undefined;
    throw error;
  }
}

export const select = (database: Database.Database, sql: string, ...values: string[]) =>
  database.prepare(sql).raw().all(values) as unknown[][];

// Columns are read as bytes, since libsql panics on text that damage has left invalid as UTF-8.
const KEY = 'CAST(key AS BLOB)';
const VALUE = 'CAST(value AS BLOB)';

/** Anything but bytes is read as no bytes, which fail the kernel's checksum or hash. */
function bytesOf(value: unknown): Uint8Array {
  if (value instanceof ArrayBuffer) return new Uint8Array(value);
  return value instanceof Uint8Array ? value : new Uint8Array();
}

const textOf = (value: unknown): string => new TextDecoder().decode(bytesOf(value));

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

export type Tables = ReturnType<typeof openTables>;

export function openTables(database: Database.Database) {
  const writeRecords = makeWriter(database, 'records');
  const writeBlobs = makeWriter(database, 'blobs');
  const progress: Progress = { run: randomUUID(), commits: 0 };
  let putProgress: Database.Statement | undefined;

  /** Moves all that is in the log into the database file, and empties the log. */
  function checkpoint(): void {
    const [[isBlocked] = []] = select(database, 'PRAGMA wal_checkpoint(TRUNCATE)');
    if (isBlocked) throw new Error('its log could not be emptied');
  }

  /** SQLite leaves deleted rows in free pages and in the log, so the file is written afresh. */
  function wipe(): void {
    database.exec('VACUUM');
    checkpoint();
    database.exec('UPDATE progress SET must_wipe = 0');
  }

  /** SQLite may go on using a schema whose text has changed, and a wipe would carry that over. */
  function checkSchema(): void {
    const sql = 'SELECT CAST(name AS BLOB), CAST(sql AS BLOB) FROM sqlite_master';
    const tables = select(database, `${sql} WHERE type = 'table'`).map((row) => row.map(textOf));
    for (const name of MAP_NAMES) {
      if (!tables.some(([table, schema]) => table === name && schema === schemaOf(name))) {
        const error = new Error(`the schema of its table ${name} has changed`);
        throw Object.assign(error, { code: 'SQLITE_CORRUPT' });
      }
    }
  }

  function readProgress(): Progress & { mustWipe: boolean } {
    const sql = 'SELECT CAST(run AS BLOB), CAST(commits AS INT), must_wipe = 1 FROM progress';
    const [row] = unlessDamaged(() => select(database, sql)) ?? [];
    if (!row) return NO_PROGRESS;
    return { run: textOf(row[0]), commits: Number(row[1]), mustWipe: row[2] === 1 };
  }

  // A process that was killed between a clearing commit and its wipe leaves the wipe to this run.
  let { mustWipe } = readProgress();

  return {
    checkpoint,
    readProgress,

    readRecords: () =>
      select(database, `SELECT ${KEY}, ${VALUE} FROM records`).map(
        ([key, value]): [string, Uint8Array] => [textOf(key), bytesOf(value)],
      ),

    /** A blob that damage has put out of reach is read as no bytes. */
    readBlob(key: string): Uint8Array | undefined {
      const find = (from: string) =>
        unlessDamaged(() =>
          select(database, `SELECT ${VALUE} FROM ${from} WHERE key = ? LIMIT 1`, key),
        );
      const rows = find('blobs') ?? find('blobs NOT INDEXED') ?? [[]];
      return rows[0] && bytesOf(rows[0][0]);
    },

    /** Lists the blobs' keys from both the table and its index, either of which may be damaged. */
    listBlobs(): string[] {
      const rows = ['NOT INDEXED', 'ORDER BY key'].flatMap(
        (how) => unlessDamaged(() => select(database, `SELECT ${KEY} FROM blobs ${how}`)) ?? [],
      );
      return [...new Set(rows.map(([key]) => textOf(key)))];
    },

    /** Commits the writes, and returns the progress that the database has recorded with them. */
    commit(clear: boolean, records: StorageWrite[], blobs: StorageWrite[]): Progress {
      if (clear) checkSchema();
      database.exec('BEGIN');
      try {
        if (progress.commits === 0) database.exec(PROGRESS_TABLE);
        putProgress ??= database.prepare('INSERT OR REPLACE INTO progress VALUES (0, ?, ?, ?)');
        writeRecords(clear, records);
        writeBlobs(clear, blobs);
        putProgress.run([progress.run, progress.commits + 1, Number(mustWipe || clear)]);
        database.exec('COMMIT');
      } finally {
        // After some failures, such as a full disk, SQLite has already rolled back.
        if (database.inTransaction) database.exec('ROLLBACK');
      }
      progress.commits += 1;
      mustWipe ||= clear;
      if (mustWipe) wipe();
      // The run's name must be in the database file itself, to be found if the log is lost.
      else if (progress.commits === 1) checkpoint();
      mustWipe = false;
      return progress;
    },
  };
}
