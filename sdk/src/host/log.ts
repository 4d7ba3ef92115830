// Writes the kernel's and the vats' log entries to the host's console.

import type { LogEntry } from '../generated/kernel.ts';

export function logToConsole({ vatId, vatName, level, text }: LogEntry): void {
  const source = [vatName, vatId].filter((part) => part !== undefined).join(' ') || 'kernel';
  // A vat chooses the text and a cluster file the name, so neither may be the format string.
  console[level]('%s', `[${source}] ${text}`);
}
