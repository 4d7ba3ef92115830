// The `FinalizationRegistry` that liveslots has in QuickJS. The moment at which an object is
// collected must not affect what a crank costs, either through its finalizer or through the
// object's being made again later.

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

  /**
   * The unregister token is left out. Liveslots passes each object as its own token and never uses
   * it, and QuickJS would keep the object alive for it.
   */
  override register(target: WeakKey, held: unknown): void {
    super.register(target, held);
    // Endo remembers each object that it has checked, so an object that is made again would cost
    // more at its first use. It is therefore checked here, unmetered. Only liveslots' objects have
    // a vref as their held value.
    if (typeof held === 'string') unmetered(() => isKey(target));
  }
}
