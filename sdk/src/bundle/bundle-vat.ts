// Bundles a vat's source and all that it imports into one script that a SES compartment accepts.
// The result depends only on the sources, not on the working directory, so its hash is stable.

import path from 'node:path';
import { build, transform } from 'esbuild';
import { ownModules } from './own-modules.ts';

export interface IifeBundle {
  moduleFormat: 'iife';
  /** Assigns the module's exports to `var __vatExports__`. */
  code: string;
  exports: string[];
  external: [];
}

/** SES refuses source in which these appear, even inside a comment or a string. */
const CENSORED = /\bimport\s*(?:\(|\/[/*])|\beval\s*\(|<!--|-->/;

export async function bundleVat(sourcePath: string): Promise<IifeBundle> {
  const entry = path.resolve(sourcePath);
  try {
    // Two passes, because esbuild lists a bundle's exports only when it writes a module.
    const { outputFiles, metafile } = await build({
      entryPoints: [entry],
      absWorkingDir: path.dirname(entry),
      bundle: true,
      format: 'esm',
      platform: 'browser',
      target: 'es2022',
      // Has esbuild rewrite `import()`, which SES forbids, and refuse top-level `await` here,
      // where the error can still point into the author's file.
      supported: { 'dynamic-import': false, 'top-level-await': false },
      plugins: [ownModules],
      metafile: true,
      write: false,
      logLevel: 'silent',
    });
    const { code } = await transform(outputFiles.map((file) => file.text).join(''), {
      format: 'iife',
      globalName: '__vatExports__',
      target: 'es2022',
      logLevel: 'silent',
    });
    return {
      moduleFormat: 'iife',
      code: CENSORED.test(code) ? await respellCensoredText(code) : code,
      exports: Object.values(metafile.outputs).flatMap((output) => output.exports),
      external: [],
    };
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw new Error(`cannot bundle ${sourcePath}: ${reason}`, { cause });
  }
}

async function respellCensoredText(code: string): Promise<string> {
  // Loaded on demand: it brings Babel along, and most bundles do not need it.
  const { evadeCensor } = await import('@endo/evasive-transform');
  const respelled = await evadeCensor(code, {
    sourceType: 'script',
    elideComments: true,
    // Endo's transform covers every pattern but `eval`.
    customVisitor({ node }: { node: { type: string; extra?: Record<string, unknown> | null } }) {
      if (node.type === 'StringLiteral' && typeof node.extra?.raw === 'string') {
        node.extra.raw = node.extra.raw.replace(/\beval(?=\s*\()/g, 'e\\x76al');
      }
    },
  });
  return respelled.code;
}
