// The `FinalizationRegistry` that liveslots has in QuickJS. When an object is collected must not show
// in what a crank costs, whether through its finalizer or through its being made again later.

import { isKey } from '@endo/patterns';
import { Signal } from '../snapshot/boundary.ts';
import { host, unmetered } from '../snapshot/guest/host.ts';

export class Registry extends FinalizationRegistry<unknown> {
  constructor(finalize: (held: unknown) => void) {
    super((held) => {
      host(Signal.waiveJob);
      finalize(held);
    });
  }

  /** Liveslots gives each object as its own token, never uses it, and QuickJS would keep it alive. */
  override register(target: WeakKey, held: unknown): void {
    super.register(target, held);
    // Endo remembers each object that it has checked, so one made again would cost more at first.
    // Only liveslots' objects have a vref as their held value.
    if (typeof held === 'string') unmetered(() => isKey(target));
  }
}
