// Opens and locks a SQLite file, and decides what it is: a kernel's database, a damaged one, or
// something else, which is refused. This runs in the database's thread.

import fs from 'node:fs';
import Database from 'libsql';
import { countFileOf, newMarkOf, walOf } from './files.ts';
import { hasLostCommits, setLogAside } from './lost-commits.ts';
import { isDamage, MAP_TABLES, openTables, select, type Tables } from './tables.ts';

/** The bytes "COOP", for the field of the file's header that names a database's application. */
const APPLICATION_ID = 0x434f4f50;
const APPLICATION_ID_OFFSET = 68;
const HEADER_BYTES = 100;
const SQLITE_MAGIC = 'SQLite format 3\0';
/** This is longer than it takes to make an empty file, and shorter than a kernel takes to start. */
const CREATION_MS = 50;

/** The connection is kept even if the database is damaged, because it has the lock. */
export type Opened = { database: Database.Database } & ({ tables: Tables } | { damage: string });

export const describeDamage = (file: string, error: unknown): string =>
  `the database ${file} is damaged (${(error as Error).message})`;

/** Whether a file that SQLite cannot read is marked as a kernel's, or has lost its header. */
function mayBeOurs(file: string): boolean {
  const buffer = Buffer.alloc(HEADER_BYTES);
  // The descriptor is closed only with the thread: closing it would drop SQLite's lock.
  const header = buffer.subarray(0, fs.readSync(fs.openSync(file, 'r'), buffer));
  if (header.every((byte) => byte === 0)) return true;
  return header.length < APPLICATION_ID_OFFSET + 4
    ? SQLITE_MAGIC.startsWith(header.toString('latin1', 0, SQLITE_MAGIC.length))
    : header.readUInt32BE(APPLICATION_ID_OFFSET) === APPLICATION_ID;
}

/** SQLite takes a file of no bytes, or of one, for a new database. */
const isEmptyAndNotNew = (file: string): boolean =>
  !fs.existsSync(newMarkOf(file)) && fs.statSync(file).size <= 1;

/**
 * A file system that keeps no time of creation reports 0 for it, or the time of the last change.
 */
function hasChangedSinceCreation(file: string): boolean {
  const { birthtimeMs, mtimeMs } = fs.statSync(file);
  return birthtimeMs > 0 && mtimeMs - birthtimeMs > CREATION_MS;
}

/**
 * Whether an empty file has been truncated. A caller may have made it, as one does to get a
 * temporary name, so it counts as truncated only if its times, or the count file that a crash
 * leaves, show that it has been written to.
 */
const isCutToNothing = (file: string): boolean =>
  isEmptyAndNotNew(file) && (hasChangedSinceCreation(file) || fs.existsSync(countFileOf(file)));

/**
 * A log beside an empty database also shows that the file was truncated. SQLite deletes that log as
 * it takes the lock, so the log is copied first, and a count file is left as evidence.
 */
function keepEvidenceOfLog(file: string): void {
  if (isEmptyAndNotNew(file) && setLogAside(file)) {
    fs.appendFileSync(countFileOf(file), '', { mode: 0o600 });
  }
}

function inspect(database: Database.Database, file: string): Opened {
  keepEvidenceOfLog(file);
  // Without `fullfsync`, macOS only hands a write to the drive's cache. Without `temp_store`,
  // VACUUM would copy the database to the temporary folder.
  database.exec(`
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA synchronous = FULL;
    PRAGMA fullfsync = ON;
    PRAGMA temp_store = MEMORY;
    BEGIN EXCLUSIVE;`);
  if (isCutToNothing(file)) {
    database.exec('ROLLBACK');
    return { database, damage: `the database ${file} is empty: all that it held has been lost` };
  }
  if (select(database, 'PRAGMA application_id')[0]?.[0] !== APPLICATION_ID) {
    if (select(database, 'SELECT 1 FROM sqlite_master').length > 0) {
      throw new Error('it is a database of some other program');
    }
    // A crash from here on may leave the file empty and changed, though it has lost nothing.
    fs.writeFileSync(newMarkOf(file), '', { mode: 0o600 });
    fs.rmSync(countFileOf(file), { force: true });
    database.exec(`${MAP_TABLES} PRAGMA application_id = ${String(APPLICATION_ID)};`);
  }
  database.exec('COMMIT; PRAGMA journal_mode = WAL;');
  fs.rmSync(newMarkOf(file), { force: true });
  const tables = openTables(database);
  if (!hasLostCommits(database, file, tables.readProgress())) return { database, tables };
  const damage =
    `the database ${file} has lost changes that were answered, because ${walOf(file)} is missing, ` +
    `cut short or damaged (deleting ${countFileOf(file)} accepts the older state that is left)`;
  return { database, damage };
}

/** Throws SQLite's `SQLITE_BUSY` if somebody else has the lock. */
export function openDatabase(file: string): Opened {
  const database = new Database(file);
  try {
    return inspect(database, file);
  } catch (error) {
    if (!isDamage(error) || !mayBeOurs(file)) throw error;
    return { database, damage: describeDamage(file, error) };
  }
}
