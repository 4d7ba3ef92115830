// Starts the thread that owns a database file and its lock, and makes the file if it is missing.

import { mkdir, open, realpath, stat, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../protocol/index.ts';
import { startThread } from '../thread.ts';
import type { DatabaseCalls } from '../threads/protocol.ts';
import { newMarkOf } from './files.ts';

/** Two kernels that ask for the lock at the same moment can both be refused, so each asks again. */
const LOCK_ATTEMPTS = 3;
const MOST_PAUSE_MS = 200;

export class DatabaseLockedError extends Error {
  readonly code = 'DATABASE_LOCKED';
}

export interface Connection {
  /**
   * The file's path with its symbolic links followed, since SQLite puts its log beside that path.
   */
  file: string;
  inode: bigint;
  calls: Omit<DatabaseCalls, 'open' | 'prepareToClose'>;
  /** Closes the connection, and resolves once somebody else can open the file. */
  close(): Promise<void>;
}

export const hasCode = (error: unknown, code: string): boolean =>
  (error as NodeJS.ErrnoException).code === code;

/**
 * Makes or checks the file before SQLite opens it. SQLite would let everybody read a new file, and
 * does not say why it cannot open one.
 */
async function prepareFile(file: string): Promise<void> {
  await mkdir(path.dirname(file), { recursive: true });
  const found = await stat(file).catch((error: unknown) => {
    if (!hasCode(error, 'ENOENT')) throw error;
  });
  // A file that exists is not opened here: closing it would drop this process's lock on it.
  if (found?.isFile()) return;
  if (found) throw new Error('it is not a file');
  await writeFile(newMarkOf(file), '', { mode: 0o600 });
  try {
    await (await open(file, 'wx', 0o600)).close();
  } catch (error) {
    if (!hasCode(error, 'EEXIST')) throw error;
  }
}

async function connectUnlessLocked(file: string): Promise<Connection | undefined> {
  const { ino: inode } = await stat(file, { bigint: true });
  const thread = startThread<DatabaseCalls, object>('node-database.js', {});
  const { calls } = thread;
  let isOpen = false;
  try {
    isOpen = await calls.open(file);
  } finally {
    if (!isOpen) await thread.end();
  }
  if (!isOpen) return undefined;

  async function close(): Promise<void> {
    // If this fails, the files are as a crash would leave them, and the next start recovers them.
    await calls.prepareToClose().catch(() => undefined);
    // libsql closes a file only once its statements are freed, as they are with their thread.
    await thread.end();
  }
  return { file, inode, calls, close };
}

export async function connect(file: string): Promise<Connection> {
  const lead = `cannot open the database ${file}`;
  try {
    await prepareFile(file);
    for (let attempt = 0; attempt < LOCK_ATTEMPTS; attempt += 1) {
      if (attempt > 0) await sleep(Math.random() * MOST_PAUSE_MS);
      const connection = await connectUnlessLocked(await realpath(file));
      if (connection) return connection;
    }
  } catch (cause) {
    throw new Error(`${lead}: ${messageOf(cause)}`, { cause });
  }
  throw new DatabaseLockedError(
    `${lead}: it is locked by another kernel or program; only one may use it at a time`,
  );
}
