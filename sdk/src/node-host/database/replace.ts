// Sets a damaged database aside and replaces it with a new one. The new one is complete before it
// takes the name, so a crash at any moment leaves either the damaged database or the new one.

import { chmod, copyFile, link, open, rename, rm, stat } from 'node:fs/promises';
import path from 'node:path';
import type { StorageWrite } from '../../host/platform.ts';
import type { UnlessDamaged } from '../threads/protocol.ts';
import { connect, type Connection, hasCode } from './connect.ts';
import { countFileOf, journalOf, newMarkOf, replacementOf, setAsideName, walOf } from './files.ts';

export type Contents = [records: StorageWrite[], blobs: StorageWrite[]];

export function valueOf<T>(outcome: UnlessDamaged<T>): T {
  if ('damage' in outcome) throw new Error(outcome.damage);
  return outcome.value;
}

/** Reads every record, and every blob that can still be read. */
export async function salvage({ calls }: Connection): Promise<Contents> {
  const records = valueOf(await calls.loadRecords());
  const blobs: StorageWrite[] = [];
  for (const key of valueOf(await calls.listBlobs())) {
    const bytes = valueOf(await calls.loadBlob(key));
    if (bytes?.length) blobs.push([key, bytes]);
  }
  return [records, blobs];
}

/** Removes the files that an interrupted replacement left, which may contain the kernel's data. */
export async function removeUnfinishedReplacement(file: string): Promise<void> {
  const next = replacementOf(file);
  const names = [next, walOf(next), journalOf(next), countFileOf(next), newMarkOf(next)];
  await Promise.all(names.map((name) => rm(name, { force: true })));
}

async function buildReplacement(file: string, contents: Contents): Promise<void> {
  await removeUnfinishedReplacement(file);
  const next = await connect(replacementOf(file));
  try {
    // The first commit of a run ends with all of it in the database file, and none in the log.
    valueOf(await next.calls.commit(false, ...contents));
  } finally {
    await next.close();
  }
}

async function setAside(file: string, aside: string): Promise<void> {
  // The damaged file keeps its name for now, since a missing database would be taken for a new one.
  await link(file, aside).catch(() => copyFile(file, aside));
  await chmod(aside, 0o600);
  await rename(walOf(file), walOf(aside)).catch((error: unknown) => {
    if (!hasCode(error, 'ENOENT')) throw error;
  });
  await rm(journalOf(file), { force: true });
}

/** Makes a rename outlast a power cut. Windows cannot sync a folder. */
async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(folder, 'r');
  await handle.sync().finally(() => handle.close());
}

/**
 * Gives a connection to the new database, and the name that the damaged one now has. If the new one
 * cannot be written, `damaged` is still open.
 */
export async function replaceDatabase(damaged: Connection, contents: Contents) {
  const { file } = damaged;
  // SQLite cannot lock a file that has no header, so another kernel may have had it open as well.
  if ((await stat(file, { bigint: true })).ino !== damaged.inode) {
    throw new Error(`${file} has been replaced since this kernel opened it`);
  }
  await buildReplacement(file, contents);
  await damaged.close();
  const aside = setAsideName(file, new Date());
  await setAside(file, aside);
  await rename(replacementOf(file), file);
  await syncFolder(path.dirname(file));
  await rm(countFileOf(file), { force: true });
  return { connection: await connect(file), aside };
}
