// Writes the kernel's and the vats' log entries to the host's console.

import type { LogEntry } from '../protocol/index.ts';

export function formatLogEntry({ vatId, vatName, text }: LogEntry): string {
  const source = [vatName, vatId].filter((part) => part !== undefined).join(' ') || 'kernel';
  return `[${source}] ${text}`;
}

export function logToConsole(entry: LogEntry): void {
  // A vat chooses the text and a cluster file the name, so neither may be the format string.
  console[entry.level]('%s', formatLogEntry(entry));
}
