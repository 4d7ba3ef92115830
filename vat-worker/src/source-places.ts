// Turns places in the bundle, as stack traces name them, into places in the vat's source files.
// A worker runs one bundle, whose source map is read only when a trace is first logged.

import { decode, type SourceMapMappings } from '@jridgewell/sourcemap-codec';

/** What the engine is told to call an `iife` bundle's code. */
export const BUNDLE_URL = 'bundle.js';

const PLACE = /(?<=\(|at )bundle\.js:(\d+):(\d+)/g;
const MAX_NAME_CHARS = 300;

/** The source map comes from the bundle and is not trusted. One of the wrong shape is ignored. */
export function makePlaceNamer(sourceMap: unknown): (text: string) => string {
  const { sources, mappings } = Object(sourceMap) as Record<string, unknown>;
  let lines: SourceMapMappings | undefined;

  /** In a trace, lines and columns count from 1, and in a map from 0. */
  function placeInSource(place: string, line: string, column: string): string {
    if (!Array.isArray(sources) || typeof mappings !== 'string') return place;
    lines ??= decode(mappings);
    const segment = lines[Number(line) - 1]?.findLast(([start]) => start < Number(column));
    if (!segment || segment.length === 1) return place;
    const file: unknown = sources[segment[1]];
    if (typeof file !== 'string' || file.length > MAX_NAME_CHARS) return place;
    return [file, segment[2] + 1, segment[3] + 1].join(':');
  }

  return (text) => (text.includes(BUNDLE_URL) ? text.replace(PLACE, placeInSource) : text);
}

export let nameSourcePlaces = makePlaceNamer(undefined);

export function useSourceMap(sourceMap: unknown): void {
  nameSourcePlaces = makePlaceNamer(sourceMap);
}
