// Vats as files: which sources in a folder are vats, and where each one's bundle is written.

import { existsSync } from 'node:fs';
import { readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { build } from 'esbuild';
import type { IifeBundle } from './bundle-vat.ts';

const SOURCE_EXTENSIONS = ['.js', '.ts', '.mjs', '.mts'];
const ENTRY_POINT = 'buildRootObject';

export const isSource = (file: string): boolean => SOURCE_EXTENSIONS.includes(path.extname(file));

/** Whether a search of a folder skips an entry of this name. */
export const isPassedOver = (name: string): boolean =>
  name === 'node_modules' || name.startsWith('.') || /\.(d|test|spec)\.m?[jt]s$/.test(name);

const withExtension = (file: string, extension: string) =>
  file.slice(0, file.length - path.extname(file).length) + extension;

export const bundlePathOf = (source: string): string => withExtension(source, '.bundle');

/** Lists the existing sources whose bundle would be written to `bundlePath`. */
export function sourcesOf(bundlePath: string): string[] {
  return SOURCE_EXTENSIONS.map((extension) => withExtension(bundlePath, extension)).filter((file) =>
    existsSync(file),
  );
}

/**
 * Whether a file exports `buildRootObject`. A file that mentions the name and cannot be parsed
 * counts as a vat, so that its fault is reported.
 */
async function isVat(file: string): Promise<boolean> {
  const text = await readFile(file, 'utf8').catch(() => '');
  const hasStar = /\bexport\s*\*\s*from\b/.test(text);
  if (!hasStar && !text.includes(ENTRY_POINT)) return false;
  try {
    const { metafile } = await build({
      entryPoints: [path.resolve(file)],
      // What `export *` passes on is known only from the modules that it names.
      ...(hasStar ? { bundle: true, packages: 'external' } : {}),
      format: 'esm',
      metafile: true,
      write: false,
      logLevel: 'silent',
    });
    return Object.values(metafile.outputs).some(({ exports }) => exports.includes(ENTRY_POINT));
  } catch {
    return text.includes(ENTRY_POINT);
  }
}

/** Lists the vats under a folder in order of name, leaving out every module that is not a vat. */
export async function findVats(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true });
  const vats: string[] = [];
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const file = path.join(folder, entry.name);
    if (isPassedOver(entry.name)) continue;
    if (entry.isDirectory()) vats.push(...(await findVats(file)));
    else if (isSource(file) && (await isVat(file))) vats.push(file);
  }
  return vats;
}

/** The text of a bundle's file. Fails unless the bundle is a vat's. */
export function vatBundleText(source: string, bundle: IifeBundle): string {
  if (bundle.exports.includes(ENTRY_POINT)) return JSON.stringify(bundle);
  const found = bundle.exports.length > 0 ? `only ${bundle.exports.join(', ')}` : 'nothing';
  throw new Error(
    `cannot bundle ${source}: a vat must export ${ENTRY_POINT}, and this exports ${found}`,
  );
}

export interface WrittenBundle {
  source: string;
  bundle: string;
  bytes: number;
}

/** Writes a bundle atomically: a reader sees the old bundle or the new one, and never a part. */
export async function writeBundle(source: string, made: IifeBundle): Promise<WrittenBundle> {
  const text = vatBundleText(source, made);
  const bundle = bundlePathOf(source);
  for (const other of sourcesOf(bundle)) {
    if (other !== source && (await isVat(other))) {
      throw new Error(`cannot bundle ${source}: ${other} would be written to ${bundle} too`);
    }
  }
  const partial = `${bundle}.${String(process.pid)}.partial`;
  try {
    await writeFile(partial, text);
    await rename(partial, bundle);
  } finally {
    await rm(partial, { force: true });
  }
  return { source, bundle, bytes: Buffer.byteLength(text) };
}
