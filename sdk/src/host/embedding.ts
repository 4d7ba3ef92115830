// What someone who embeds the kernel decides, the same on every host. docs/embedding.md has more.

import { invalidArgument } from '../client/error.ts';
import type { ControlClient } from '../client/index.ts';
import type { KernelOptions } from '../protocol/index.ts';
import type { RegisterService } from './services.ts';

export interface EmbeddingHost {
  registerKernelServiceObject: RegisterService;
  /** A control client of the embedder's own. Its calls wait until the kernel is up. */
  kernel: ControlClient;
}

export interface Embedding extends Omit<KernelOptions, 'services'> {
  /**
   * Called once at each start, before the kernel opens, and not waited for. What it registers
   * before it returns is there for system subclusters; more may be registered at any time.
   */
  setUp?: (host: EmbeddingHost) => void | Promise<void>;
  /** How long a kref in one of `kernelFacet`'s answers is kept valid. One minute unless set. */
  kernelFacetLeaseMs?: number;
}

/** The compiler checks this list against the type. */
export const EMBEDDING_KEYS = Object.keys({
  allowedGlobalNames: true,
  kernelFacetLeaseMs: true,
  limits: true,
  mnemonic: true,
  setUp: true,
  systemSubclusters: true,
} satisfies Record<keyof Embedding, true>);

/** The kernel refuses an unknown option too, but could list only those that reach it. */
export function checkOptionNames(label: string, options: object, names: string[]): void {
  const valid = [...new Set(names)].sort().join(', ');
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && !names.includes(name)) {
      throw invalidArgument(
        `${label}: there is no option ${JSON.stringify(name)}; choose from ${valid}`,
      );
    }
  }
}
