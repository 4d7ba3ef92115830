// The names of the files that go with a database file. docs/node.md says what each one is.

import { readdir } from 'node:fs/promises';
import path from 'node:path';

const SET_ASIDE_INFIX = '.damaged-';

/** SQLite's write-ahead log. */
export const walOf = (file: string): string => `${file}-wal`;

/** SQLite's rollback journal, which it uses only while a new database gets its tables. */
export const journalOf = (file: string): string => `${file}-journal`;

/** The file that says how many commits the database ought to have. */
export const countFileOf = (file: string): string => `${file}-commits`;

/** The marker file which says that an empty database is being made, and has not been truncated. */
export const newMarkOf = (file: string): string => `${file}-new`;

/** Where the replacement for a damaged database is put together. */
export const replacementOf = (file: string): string => `${file}-next`;

/** The name under which a damaged database is kept. */
export const setAsideName = (file: string, time: Date): string =>
  file + SET_ASIDE_INFIX + time.toISOString().replaceAll(':', '-');

export async function findSetAside(file: string): Promise<string[]> {
  const folder = path.dirname(file);
  const prefix = path.basename(file) + SET_ASIDE_INFIX;
  const names = (await readdir(folder)).filter((name) => name.startsWith(prefix));
  return names.sort().map((name) => path.join(folder, name));
}
