// Decides what a `bringOutYourDead` may cost, and when to ask the kernel for one. A vat that has
// not run since its heap was last collected is not collected again, and asks for nothing.

import type { Engine } from '../engine.ts';

/**
 * A sweep collects at most this often. Liveslots asks for a collection at every link of a dead
 * chain, however long the chain is.
 */
const COLLECTIONS_PER_SWEEP = 4;

export class Sweeper {
  readonly #engine: Engine;
  readonly #askForSweep: () => void;
  /** This is true from when a sweep is asked for until one ends. Asking again would add nothing. */
  #sweepComing = false;
  #heapChanged = true;
  #sweep = { begun: false, collectionCount: 0, engineRefused: false };

  constructor(engine: Engine, askForSweep: () => void) {
    this.#engine = engine;
    this.#askForSweep = askForSweep;
  }

  /**
   * Makes the `FinalizationRegistry` for liveslots. It asks for a sweep whenever the engine frees
   * something of its own accord.
   */
  makeRegistryClass(): new (finalize: (held: unknown) => void) => FinalizationRegistry<unknown> {
    const finalized = (): void => {
      // The finalizer of a weak collection lets go of its values.
      this.#heapChanged = true;
      this.#ask();
    };
    return class extends this.#engine.Registry {
      constructor(finalize: (held: unknown) => void) {
        super((held) => {
          finalize(held);
          finalized();
        });
      }
    };
  }

  vatRan(): void {
    this.#heapChanged = true;
  }

  /**
   * This is liveslots' `gcAndFinalize`. A second call within a sweep means that liveslots has let
   * go of more objects, so the heap counts as changed.
   */
  async collect(): Promise<void> {
    const sweep = this.#sweep;
    this.#heapChanged ||= sweep.begun;
    sweep.begun = true;
    while (this.#heapChanged && !sweep.engineRefused) {
      if (sweep.collectionCount === COLLECTIONS_PER_SWEEP) return;
      sweep.collectionCount += 1;
      this.#heapChanged = false;
      sweep.engineRefused = !(await this.#engine.gcAndFinalize());
      this.#heapChanged ||= sweep.engineRefused;
    }
  }

  /** `scan` says whether it has left work for another sweep. */
  async sweep(scan: () => Promise<boolean>): Promise<void> {
    this.#sweepComing = true;
    this.#sweep = { begun: false, collectionCount: 0, engineRefused: false };
    const unfinished = await scan();
    this.#sweepComing = false;
    if (unfinished || (this.#heapChanged && !this.#sweep.engineRefused)) this.#ask();
  }

  #ask(): void {
    if (this.#sweepComing) return;
    this.#sweepComing = true;
    this.#askForSweep();
  }
}
