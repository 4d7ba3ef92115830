// Keeps commands that run at the same time from writing the same files.
// A lock whose holder was killed goes stale, and is then taken over.

import { mkdir } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import lockfile from 'proper-lockfile';
import { announce } from './progress.ts';

const STALE_MS = 30_000;
const RETRY_MS = 250;

async function acquire(file: string): Promise<() => Promise<void>> {
  await mkdir(path.dirname(file), { recursive: true });
  for (let attempt = 0; ; attempt++) {
    try {
      return await lockfile.lock(file, { realpath: false, stale: STALE_MS, update: 2_000 });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ELOCKED') throw error;
      if (attempt === 0) announce(`Waiting for another command to finish with ${file}`);
      await sleep(RETRY_MS);
    }
  }
}

export async function withLock<T>(file: string, work: () => Promise<T>): Promise<T> {
  const release = await acquire(file);
  try {
    return await work();
  } finally {
    await release();
  }
}
