// The entry point of a database's thread. The file stays locked until the thread or the process
// ends. Waiting for the disk here delays no vat.

import { rmSync } from 'node:fs';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { countFileOf, newMarkOf } from '../database/files.ts';
import { makeCountWriter } from '../database/lost-commits.ts';
import { describeDamage, type Opened, openDatabase } from '../database/open.ts';
import { isDamage, sqliteCodeOf, type Tables } from '../database/tables.ts';
import { type DatabaseCalls, link, type UnlessDamaged } from './protocol.ts';

let file: string;
let opened: Opened;
let writeCount: ReturnType<typeof makeCountWriter>;

/**
 * libsql's errors are not real `Error`s, so they are copied, or they would lose their message
 * between threads.
 */
function attempt<T>(work: () => T): Promise<T> {
  try {
    return Promise.resolve(work());
  } catch (cause) {
    return Promise.reject(new Error((cause as Error).message));
  }
}

function withTables<T>(work: (tables: Tables) => T): Promise<UnlessDamaged<T>> {
  return attempt(() => {
    if ('damage' in opened) return { damage: opened.damage };
    try {
      return { value: work(opened.tables) };
    } catch (error) {
      if (isDamage(error)) return { damage: describeDamage(file, error) };
      throw error;
    }
  });
}

link<object, DatabaseCalls>(parentPort as MessagePort, {
  open: (name) =>
    attempt(() => {
      try {
        [file, opened, writeCount] = [name, openDatabase(name), makeCountWriter(name)];
        return true;
      } catch (error) {
        if (sqliteCodeOf(error).startsWith('SQLITE_BUSY')) return false;
        throw error;
      }
    }),
  loadRecords: () => withTables((tables) => tables.readRecords()),
  loadBlob: (key) => withTables((tables) => tables.readBlob(key)),
  listBlobs: () => withTables((tables) => tables.listBlobs()),
  commit: (...parts) => withTables((tables) => writeCount(tables.commit(...parts))),
  prepareToClose: () =>
    withTables((tables) => {
      tables.checkpoint();
      // A kernel that lost the race to make the file may have left its marker file since this
      // kernel opened the database.
      for (const name of [countFileOf(file), newMarkOf(file)]) rmSync(name, { force: true });
    }),
});
