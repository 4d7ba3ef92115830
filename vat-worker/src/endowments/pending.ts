// The timers and host calls that a vat is waiting for. The kernel keeps track of them, and ends
// each with a delivery. An id is never reused, so a delivery that crossed its cancellation is
// dropped.

import type { HostOutcome, HostRequest, Syscall } from '#protocol';

type Waiter = { onDue: () => void } | { onOutcome: (outcome: HostOutcome) => void };

export class Pending {
  readonly #syscall: (syscall: Syscall) => void;
  readonly #maxCount: number;
  readonly #waiters = new Map<number, Waiter>();
  #lastId = 0;

  constructor(syscall: (syscall: Syscall) => void, maxCount: number) {
    this.#syscall = syscall;
    this.#maxCount = maxCount;
  }

  setTimer(delayMs: number, onDue: () => void, { repeat = false } = {}): number {
    const id = this.#allocate();
    const arm = (): void => {
      this.#waiters.set(id, waiter);
      this.#syscall({ setTimer: { id, delayMs } });
    };
    const waiter = {
      onDue() {
        // An interval is set again first, so that its callback can cancel the next round, and
        // cannot use up the room that it needs under `pendingPerVat`.
        if (repeat) arm();
        onDue();
      },
    };
    arm();
    return id;
  }

  callHost(request: HostRequest, onOutcome: (outcome: HostOutcome) => void): number {
    const id = this.#allocate();
    this.#waiters.set(id, { onOutcome });
    this.#syscall({ hostCall: { id, request } });
    return id;
  }

  cancel(id: number): void {
    if (this.#waiters.delete(id)) this.#syscall({ cancel: id });
  }

  timerDue(id: number): void {
    const waiter = this.#take(id);
    if (waiter && 'onDue' in waiter) waiter.onDue();
  }

  hostAnswered(id: number, outcome: HostOutcome): void {
    const waiter = this.#take(id);
    if (waiter && 'onOutcome' in waiter) waiter.onOutcome(outcome);
  }

  #take(id: number): Waiter | undefined {
    const waiter = this.#waiters.get(id);
    this.#waiters.delete(id);
    return waiter;
  }

  #allocate(): number {
    if (this.#waiters.size >= this.#maxCount) {
      throw new RangeError(
        `this vat already has ${String(this.#maxCount)} timers and requests pending, ` +
          'which is the limit (pendingPerVat)',
      );
    }
    this.#lastId += 1;
    return this.#lastId;
  }
}
