// Applies patches to third-party JavaScript as esbuild loads it, and fails the build unless every
// one of them applies exactly as it is listed.

import { readFile } from 'node:fs/promises';
import { posix } from 'node:path';
import type { Plugin } from 'esbuild';

export interface SourcePatch {
  /** The file's path under node_modules. */
  file: string;
  reason: string;
  /** A pattern with the `g` flag. */
  find: RegExp;
  replacement: string;
  /** Code that goes before the file's first line, such as an import that `replacement` needs. */
  prefix?: string;
  /** How many times `find` must match. */
  count: number;
}

const explain = ({ file, reason }: SourcePatch, fault: string): string =>
  `the patch to ${file} does not apply: ${fault}. It is listed in vat-worker/patches/index.ts, ` +
  `for this reason: ${reason}`;

function applyPatch(source: string, patch: SourcePatch): string {
  const count = [...source.matchAll(patch.find)].length;
  if (count !== patch.count) {
    const fault = `its pattern has ${String(count)} matches, not ${String(patch.count)}`;
    throw new Error(explain(patch, fault));
  }
  return (patch.prefix ?? '') + source.replace(patch.find, patch.replacement);
}

export function patchSources(patches: SourcePatch[]): Plugin {
  return {
    name: 'third-party-patches',
    setup(bundler) {
      const notLoaded = new Set(patches);
      // The filter only spares esbuild a call for each of the other files, so it may match too much.
      const filter = new RegExp(patches.map(({ file }) => `${posix.basename(file)}$`).join('|'));
      bundler.onLoad({ filter }, async ({ path }) => {
        const portablePath = path.replaceAll('\\', '/');
        const matching = patches.filter(({ file }) =>
          portablePath.endsWith(`/node_modules/${file}`),
        );
        if (matching.length === 0) return undefined;
        for (const patch of matching) notLoaded.delete(patch);
        return { contents: matching.reduce(applyPatch, await readFile(path, 'utf8')) };
      });
      bundler.onEnd(({ errors }) => {
        // A build that has already failed may have stopped before it reached a patched file.
        const missed = errors.length > 0 ? [] : [...notLoaded];
        return {
          errors: missed.map((patch) => ({ text: explain(patch, 'its file is not bundled') })),
        };
      });
    },
  };
}
