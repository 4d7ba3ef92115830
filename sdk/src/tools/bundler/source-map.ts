// Cuts a bundle's source map down to what a stack trace needs, since the kernel stores it and sends
// it to the worker at every start. The map has no source text, and no path of the author's machine.

import path from 'node:path';
import { unescape } from 'node:querystring';
import { decode, encode, type SourceMapSegment } from '@jridgewell/sourcemap-codec';
import { assetPath } from '../../assets.ts';

/** A source map of version 3. */
export interface SourceMap {
  version: number;
  sources: string[];
  names: string[];
  mappings: string;
}

/** The name by which a file is imported, if it belongs to a package. */
function packagedName(file: string): string | undefined {
  const library = assetPath('vat-library') + path.sep;
  const name = file.startsWith(library)
    ? `cooperage/vat/${file.slice(library.length)}`
    : /^.*[/\\]node_modules[/\\](.*)$/.exec(file)?.[1];
  return name?.replaceAll('\\', '/');
}

/** `folder` is what the map's sources are relative to. */
export function trimSourceMap({ sources, mappings }: SourceMap, folder: string): SourceMap {
  // esbuild writes the sources' names as URLs, and people read paths.
  const files = sources.map((source) => unescape(source));
  const packaged = files.map((file) => packagedName(path.resolve(folder, file)));
  // Packages are most of a bundle. In them the line is enough, so only a change of line is kept.
  const isNeeded = (segment: SourceMapSegment, at: number, line: SourceMapSegment[]) =>
    packaged[segment[1] ?? -1] === undefined ||
    segment[1] !== line[at - 1]?.[1] ||
    segment[2] !== line[at - 1]?.[2];
  const withoutName = (segment: SourceMapSegment) => segment.slice(0, 4) as SourceMapSegment;
  return {
    version: 3,
    sources: files.map((file, index) => packaged[index] ?? file),
    names: [],
    mappings: encode(decode(mappings).map((line) => line.filter(isNeeded).map(withoutName))),
  };
}
