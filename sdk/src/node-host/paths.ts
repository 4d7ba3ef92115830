// Tells the paths in a cluster's config from its URLs, and makes them absolute. A path is taken as
// it is written: `#`, `?` and `%` in it are parts of a name.

import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { type ClusterConfig, messageOf } from '../protocol/index.ts';

/** A scheme must have at least two letters here, since `C:` begins a path. */
const SCHEME = /^\s*[a-z][a-z\d+.-]+:/i;

/** The file that a `bundleSpec` or `sourceSpec` names, or nothing if it is some other URL. */
export function fileOf(spec: string, folder: string): string | undefined {
  if (!SCHEME.test(spec)) return path.resolve(folder, spec);
  return /^\s*file:/i.test(spec) ? fileURLToPath(spec) : undefined;
}

export function explainFileError(error: unknown): string {
  const { code } = error as NodeJS.ErrnoException;
  if (code === 'ENOENT' || code === 'ENOTDIR') return 'there is no such file';
  return code === 'EISDIR' ? 'it is a folder' : messageOf(error);
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Resolves a `bundleSpec` or `sourceSpec`. A malformed one is left for the kernel to refuse. */
export function resolveCodePaths<Code>(code: Code, folder: string): Code {
  if (!isRecord(code)) return code;
  const resolved = ['bundleSpec', 'sourceSpec'].flatMap((key) => {
    const spec = code[key];
    const isPath = typeof spec === 'string' && spec !== '' && !SCHEME.test(spec);
    return isPath ? [[key, path.resolve(folder, spec)] as const] : [];
  });
  return { ...code, ...Object.fromEntries(resolved) };
}

/** A copy of `config` in which each relative path has been resolved against `folder`. */
export function resolvePaths(config: ClusterConfig, folder: string): ClusterConfig {
  if (!isRecord(config)) return config;
  const resolved = (['vats', 'bundles'] as const).flatMap((key) => {
    const table = config[key];
    if (!isRecord(table)) return [];
    const entries = Object.entries<unknown>(table).map(
      ([name, code]) => [name, resolveCodePaths(code, folder)] as const,
    );
    return [[key, Object.fromEntries(entries)] as const];
  });
  return { ...config, ...Object.fromEntries(resolved) };
}
