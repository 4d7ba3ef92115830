// Tells the user what is going on. Work that runs beside other work has a label, which begins each
// line that it prints.

import { AsyncLocalStorage } from 'node:async_hooks';

const labels = new AsyncLocalStorage<string>();

/** The label applies to all that `work` announces, and to the output of the programs that it runs. */
export function withLabel<T>(label: string, work: () => T): T {
  return labels.run(label, work);
}

/** What each line of the calling work begins with. It is empty if the work has no label. */
export function linePrefix(): string {
  const label = labels.getStore();
  return label === undefined ? '' : `[${label}] `;
}

export function announce(activity: string): void {
  console.log(`${linePrefix()}==> ${activity}`);
}

/** An error's message, followed by its cause's unless it already quotes that. */
export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const cause = error.cause instanceof Error ? error.cause.message : '';
  return error.message.includes(cause) ? error.message : `${error.message}: ${cause}`;
}
