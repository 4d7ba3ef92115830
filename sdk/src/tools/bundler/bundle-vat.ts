// Bundles a vat's source and all that it imports into one script that a SES compartment accepts.
// The result depends only on the sources, not on the working directory, so its hash is stable.

import path from 'node:path';
import { build, type BuildOptions, type BuildResult, context, type Plugin } from 'esbuild';
import { explainFailure, refuseMisreadText } from './explain.ts';
import { ownModules } from './own-modules.ts';
import { toScript } from './script.ts';
import { type SourceMap, trimSourceMap } from './source-map.ts';

export interface IifeBundle {
  moduleFormat: 'iife';
  /** A script that assigns the module's exports to `var __vatExports__`. */
  code: string;
  exports: string[];
  external: [];
  /**
   * The map lets a vat's log name source files and lines. It is not part of the format, and a
   * bundle runs without it.
   */
  sourceMap: SourceMap;
}

const folderOf = (sourcePath: string) => path.dirname(path.resolve(sourcePath));

// A vat is bundled into a module first and turned into a script afterwards, because esbuild lists
// exports only when it writes a module.
function moduleOptions(sourcePath: string, ...plugins: Plugin[]): BuildOptions {
  return {
    entryPoints: [path.resolve(sourcePath)],
    absWorkingDir: folderOf(sourcePath),
    bundle: true,
    format: 'esm',
    platform: 'browser',
    target: 'es2022',
    // This makes esbuild rewrite `import()`, which SES forbids, and refuse top-level `await` in
    // this first pass, where the error can still point into the author's file.
    supported: { 'dynamic-import': false, 'top-level-await': false },
    // This drops the comments, which contain most of the text that SES would refuse. The second
    // pass lays the script out again.
    minifyWhitespace: true,
    sourcemap: 'inline',
    sourcesContent: false,
    plugins: [ownModules, ...plugins],
    metafile: true,
    write: false,
    logLevel: 'silent',
  };
}

async function finish(sourcePath: string, building: Promise<BuildResult>): Promise<IifeBundle> {
  try {
    const { errors, outputFiles = [], metafile } = await building;
    if (errors.length > 0) throw Object.assign(new Error('the build failed'), { errors });
    const { code, map } = await toScript(outputFiles.map((file) => file.text).join(''));
    await refuseMisreadText(code, Object.keys(metafile?.inputs ?? {}), folderOf(sourcePath));
    return {
      moduleFormat: 'iife',
      code,
      exports: Object.values(metafile?.outputs ?? {}).flatMap((output) => output.exports),
      external: [],
      sourceMap: trimSourceMap(map, folderOf(sourcePath)),
    };
  } catch (cause) {
    const reason = explainFailure(cause, folderOf(sourcePath));
    throw new Error(`cannot bundle ${sourcePath}: ${reason}`, { cause });
  }
}

export function bundleVat(sourcePath: string, plugins: Plugin[] = []): Promise<IifeBundle> {
  return finish(sourcePath, build(moduleOptions(sourcePath, ...plugins)));
}

export interface Watcher {
  close(): Promise<void>;
}

/**
 * Bundles now, and again whenever the source or anything that it imports or fails to import changes.
 * `onBuild` must not reject, and is awaited before the next build. Resolves after its first call.
 */
export async function watchVat(
  sourcePath: string,
  onBuild: (outcome: Promise<IifeBundle>) => Promise<void>,
): Promise<Watcher> {
  let onBuilt: () => void;
  const built = new Promise<void>((resolve) => (onBuilt = resolve));
  const report: Plugin = {
    name: 'report',
    setup(bundler) {
      bundler.onEnd((result) =>
        onBuild(finish(sourcePath, Promise.resolve(result))).finally(onBuilt),
      );
    },
  };
  const builds = await context(moduleOptions(sourcePath, report));
  await builds.watch();
  await built;
  return { close: () => builds.dispose() };
}
