// What the benchmark asks of each thing that it measures, and what they all give a page or worker.

import type { VatConfig } from '../sdk/src/protocol/index.ts';

export interface Cluster {
  bootstrap: 'a';
  vats: Record<string, VatConfig>;
}

/** Installed as the global `driver`, so that no time is measured across the DevTools connection. */
export interface Driver {
  /** Gives the root of the bootstrap vat. */
  launch(cluster: Cluster): Promise<string>;
  call(root: string, method: string, args: unknown[]): Promise<unknown>;
  /** Resolves once the kernel has started. */
  ready(): Promise<unknown>;
}

export interface Side {
  name: string;
  launch(vatCount: number, options?: VatConfig): Promise<{ root: string; ms: number }>;
  /** The milliseconds that `times` calls take, one after another. */
  time(root: string, method: string, args: unknown[], times?: number): Promise<number>;
  /** The milliseconds from starting the kernel on what it has stored to its first answer. */
  timeRestart(root: string): Promise<number>;
  /** Ends every vat and forgets what they stored. */
  clear(): Promise<void>;
  memoryBytes(): Promise<number>;
  close(): Promise<void>;
}

export function clusterOf(vatCount: number, vat: VatConfig): Cluster {
  const names = Array.from({ length: vatCount }, (_, i) => 'ab'[i] ?? `idle${String(i)}`);
  return { bootstrap: 'a', vats: Object.fromEntries(names.map((name) => [name, vat])) };
}
