// Turns a bundled module into the script of an `iife` bundle. SES refuses source in which certain
// text appears, even inside a comment or a string, so such text is spelled another way.
// Endo's own transform for this would miss tagged templates and `eval`.

import { decode, encode } from '@jridgewell/sourcemap-codec';
import { transform, type TransformOptions } from 'esbuild';
import type { SourceMap } from './source-map.ts';

export interface Script {
  code: string;
  map: SourceMap;
}

/**
 * The last character of each word or mark that SES refuses. Its `\u` escape means the same in a
 * string, a regular expression and a name, and esbuild writes such text nowhere else but in comments.
 */
const CENSORED = /(?<=\bimpor)t(?=\s*(?:\(|\/[/*]))|(?<=\beva)l(?=\s*\()|(?<=<!-)-|(?<=--)>/g;

const escaped = (char: string) => `\\u00${char.charCodeAt(0).toString(16)}`;
const GROWTH = escaped('t').length - 1;

async function convert(module: string, supported?: TransformOptions['supported']): Promise<Script> {
  const { code, map } = await transform(module, {
    format: 'iife',
    globalName: '__vatExports__',
    target: 'es2022',
    supported,
    sourcemap: 'external',
    sourcesContent: false,
    logLevel: 'silent',
  });
  return { code, map: JSON.parse(map) as SourceMap };
}

function respell({ code, map }: Script): Script {
  const lines = code.split('\n');
  const mappings = decode(map.mappings);
  mappings.forEach((segments, line) => {
    const columns = Array.from(lines[line]?.matchAll(CENSORED) ?? [], ({ index }) => index);
    for (const segment of segments) {
      segment[0] += GROWTH * columns.filter((column) => column < segment[0]).length;
    }
  });
  return { code: code.replace(CENSORED, escaped), map: { ...map, mappings: encode(mappings) } };
}

/** `module` must end with its own source map, so that the script's map leads to the sources. */
export async function toScript(module: string): Promise<Script> {
  const plain = await convert(module);
  if (plain.code.search(CENSORED) === -1) return plain;
  // A tag sees how its template is spelled, so templates become strings first.
  return respell(await convert(module, { 'template-literal': false }));
}
