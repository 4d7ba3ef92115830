// Puts esbuild's complaints in a vat author's terms, each with its file, line and column.

import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { isBuiltin } from 'node:module';
import path from 'node:path';
import type { Message } from 'esbuild';
import { messageOf } from '../../protocol/index.ts';

const MAX_SHOWN = 10;
const NOT_UTF8 = 'this is not UTF-8: save the file as that';

function reword(text: string): string {
  const missing = /^Could not resolve "(.*)"$/.exec(text)?.[1];
  if (missing !== undefined && (isBuiltin(missing) || missing.startsWith('node:'))) {
    return (
      `"${missing}" is a Node built-in, which a vat cannot import: ` +
      'a vat has only what its cluster file grants and what it is sent'
    );
  }
  if (text.startsWith('Top-level await')) {
    return 'Top-level await cannot be used in a vat: await in buildRootObject instead';
  }
  // This message is what esbuild says of UTF-16's byte-order mark.
  return /^Unexpected "\\xf[ef]"$/.test(text) ? NOT_UTF8 : text;
}

/**
 * Throws if a source is not UTF-8, since esbuild silently turns each bad byte into U+FFFD. `inputs`
 * are relative to `folder`.
 */
export async function refuseMisreadText(code: string, inputs: string[], folder: string) {
  if (!code.includes('\\uFFFD')) return;
  for (const input of inputs.filter((it) => !it.includes('node_modules/'))) {
    const file = path.resolve(folder, input);
    // An input may be one of esbuild's own making, with no file.
    const bytes = await readFile(file).catch(() => undefined);
    if (bytes && !isUtf8(bytes)) throw new Error(`${path.relative('.', file)}: ${NOT_UTF8}`);
  }
}

/**
 * esbuild's paths are relative to `folder`. The paths shown are relative to the working directory.
 */
export function explainFailure(failure: unknown, folder: string): string {
  const { errors = [] } = Object(failure) as { errors?: Pick<Message, 'text' | 'location'>[] };
  if (errors.length === 0) return messageOf(failure);
  const lines = errors.slice(0, MAX_SHOWN).map(({ text, location }) => {
    if (!location) return reword(text);
    const file = path.relative('.', path.resolve(folder, location.file));
    return `${[file, location.line, location.column + 1].join(':')}: ${reword(text)}`;
  });
  if (errors.length > MAX_SHOWN) lines.push(`and ${String(errors.length - MAX_SHOWN)} more`);
  return lines.join('\n  ');
}
