// Counts the computrons of a crank. QuickJS lowers a counter in its memory at every branch and call,
// and interrupts when it runs out; reading that counter as well makes the count exact.

import type { QuickJs } from './quickjs.ts';

/**
 * QuickJS sets its counter to this before it interrupts. The separate counter of a regular
 * expression runs for as many steps.
 */
export const RELOADED_COUNT = 10_000;
/**
 * The meter sets the counter lower, so that `RELOADED_COUNT` can only mean that it has just run
 * out.
 */
const SLICE = RELOADED_COUNT - 1;
/**
 * How far past its budget a crank may run before it is cut short. This is more than a finalizer
 * uses before it waives its job, so that a finalizer cannot tip a crank over its budget.
 */
const GRACE = 100;

export class OverBudget extends Error {}

export class Meter {
  readonly #machine: QuickJs;
  readonly #counterIndex: number;
  #budget = Infinity;
  /** These are all readings of `#elapsed`. */
  #beforeSlice = 0;
  #jobBegan = 0;
  #pausedAt = 0;
  #waived = 0;
  #pauseDepth = 0;

  constructor(machine: QuickJs, counterAddress: number) {
    this.#machine = machine;
    this.#counterIndex = counterAddress / 4;
  }

  get computrons(): number {
    return (this.#pauseDepth > 0 ? this.#pausedAt : this.#elapsed) - this.#waived;
  }

  get #elapsed(): number {
    return this.#beforeSlice + SLICE - (this.#machine.words[this.#counterIndex] ?? 0);
  }

  beginCrank(budget: number): void {
    this.#budget = budget;
    this.#beforeSlice = this.#jobBegan = this.#waived = this.#pauseDepth = 0;
    this.#machine.words[this.#counterIndex] = SLICE;
  }

  endCrank(): number {
    const { computrons } = this;
    if (computrons > this.#budget) throw new OverBudget();
    return computrons;
  }

  interrupted(): void {
    const { words } = this.#machine;
    if (words[this.#counterIndex] === RELOADED_COUNT) {
      words[this.#counterIndex] = SLICE;
      this.#beforeSlice += SLICE;
    } else {
      this.#beforeSlice += RELOADED_COUNT;
    }
    if (this.computrons > this.#budget + GRACE) throw new OverBudget();
  }

  pause(): void {
    if (this.#pauseDepth === 0) this.#pausedAt = this.#elapsed;
    this.#pauseDepth += 1;
  }

  resume(): void {
    this.#pauseDepth -= 1;
    if (this.#pauseDepth === 0) this.#waived += this.#elapsed - this.#pausedAt;
  }

  /** Makes the current promise job free of charge, from its beginning. */
  waiveJob(): void {
    this.#pausedAt = this.#jobBegan;
    this.#pauseDepth += 1;
  }

  /** Ends any pause of the meter, since none may outlast its promise job. */
  betweenJobs(): void {
    while (this.#pauseDepth > 0) this.resume();
    this.#jobBegan = this.#elapsed;
  }
}
