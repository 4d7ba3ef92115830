// Reads a cluster file from disk into a config that can be launched from any working directory.

import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { type ClusterConfig, messageOf } from '../protocol/index.ts';
import { explainFileError, resolvePaths } from './paths.ts';

/** `read` is a kernel's `readClusterFile`, which knows the format and its encodings. */
export async function loadClusterFile(
  file: string,
  read: (bytes: Uint8Array) => Promise<ClusterConfig>,
): Promise<ClusterConfig> {
  const bytes = await readFile(file).catch((cause: unknown) => {
    throw new Error(`${file}: ${explainFileError(cause)}`, { cause });
  });
  const config = await read(bytes).catch((cause: unknown) => {
    throw new Error(`${file}: ${messageOf(cause)}`, { cause });
  });
  return resolvePaths(config, path.dirname(path.resolve(file)));
}
