// Log entries as lines for a terminal or a file. A vat chooses the text, so it can neither send
// the terminal commands nor begin a line that looks like another vat's.

import { appendFileSync, renameSync, statSync } from 'node:fs';
import { formatLogEntry } from '../../host/log.ts';
import type { LogEntry } from '../../protocol/index.ts';

const MAX_FILE_BYTES = 10 * 2 ** 20;

/** Spells out every control character but tab and line feed. */
export const printable = (text: string): string =>
  text.replace(
    /(?![\t\n])\p{Cc}/gu,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

function lineOf(entry: LogEntry): string {
  const level = ['log', 'info'].includes(entry.level) ? '' : `${entry.level}: `;
  const text = formatLogEntry({ ...entry, text: level + entry.text });
  return `${printable(text).replaceAll('\n', '\n  ')}\n`;
}

export function logToStderr(entry: LogEntry): void {
  process.stderr.write(lineOf(entry));
}

/**
 * Appends an entry to a file. A full file is renamed to `<file>.old`, replacing any earlier one.
 */
export function logToFile(file: string, entry: LogEntry): void {
  try {
    appendFileSync(file, `${new Date().toISOString()} ${lineOf(entry)}`, { mode: 0o600 });
    if (statSync(file).size > MAX_FILE_BYTES) renameSync(file, `${file}.old`);
  } catch {
    // There is nowhere else to report the failure, and the kernel can do without its log.
  }
}
