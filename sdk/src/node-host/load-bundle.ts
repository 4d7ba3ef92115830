// Gets a bundle's bytes under Node: from a file, by bundling a source file, or as a browser would.

import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { fetchBundle } from '../host/fetch-bundle.ts';
import type { BundleRequest } from '../protocol/index.ts';
import { explainFileError, fileOf } from './paths.ts';

/** Reads up to one byte past `maxBytes`, which is enough for the kernel to refuse the bundle. */
async function readBundleFile(file: string, maxBytes: number): Promise<Uint8Array> {
  try {
    // A pipe or a device might never end.
    if (!(await stat(file)).isFile()) throw new Error('it is not a file');
    return await buffer(createReadStream(file, { end: maxBytes }));
  } catch (cause) {
    throw new Error(`cannot load ${file}: ${explainFileError(cause)}`, { cause });
  }
}

async function bundleSource(sourceSpec: string, folder: string): Promise<Uint8Array> {
  const file = fileOf(sourceSpec, folder);
  if (!file) throw new Error('a sourceSpec must be a path or a file: URL');
  const { bundleVat } = await import('../tools/bundler/bundle-vat.ts');
  return new TextEncoder().encode(JSON.stringify(await bundleVat(file)));
}

/** A relative path is relative to `folder`. */
export async function loadBundle(
  request: BundleRequest,
  folder: string,
  abandoned: AbortSignal,
): Promise<Uint8Array> {
  const { spec, maxBytes } = request;
  if ('sourceSpec' in spec) return bundleSource(spec.sourceSpec, folder);
  const file = fileOf(spec.bundleSpec, folder);
  return file
    ? readBundleFile(file, maxBytes)
    : fetchBundle(request, { baseUrl: 'file:///', abandoned });
}
