// What the worker gives to the modules that make endowments.

import type { Pending } from './pending.ts';
import type { Primitives } from './primitives.ts';

export interface Powers {
  primitives: Primitives;
  pending: Pending;
  /** Calls back into the vat. What the callback throws is logged under `label`. */
  invoke: (label: string, callback: () => unknown) => void;
}
