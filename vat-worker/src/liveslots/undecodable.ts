// Keeps a vat alive through a message or a resolution that liveslots cannot decode, by rejecting
// the promise that depended on it. The repair is made in the same turn as the failure, so no vat
// code ever sees a promise that the kernel has retired and liveslots has not.

import { makeMarshal } from '@endo/marshal';
import type { CapData, VRef } from '#protocol';
import type { CrankRecorder } from '../crank.ts';
import { describe } from '../format.ts';

export type Resolution = [promise: VRef, rejected: boolean, value: CapData<VRef>];

/** A delivery in liveslots' own form. */
export type VatDelivery =
  | ['startVat', CapData<VRef>]
  | ['message', VRef, { methargs: CapData<VRef>; result: VRef | null }]
  | ['notify', Iterable<Resolution>]
  | ['dropExports' | 'retireExports' | 'retireImports', VRef[]]
  | ['bringOutYourDead'];

/** The first, synchronous part of a delivery: liveslots decodes it and queues the vat's code. */
export type FirstTurn = (delivery: VatDelivery) => unknown;

/** The references in the data that a delivery carries. */
export function slotsOf(delivery: VatDelivery): VRef[] {
  if (delivery[0] === 'message') return delivery[2].methargs.slots;
  if (delivery[0] === 'notify') return [...delivery[1]].flatMap(([, , value]) => value.slots);
  return [];
}

export function makeFirstTurnGuard(
  crank: CrankRecorder,
  importedPromises: ReadonlyMap<VRef, unknown>,
): (firstTurn: FirstTurn, delivery: VatDelivery) => unknown {
  function report(label: string, error: unknown): CapData<VRef> {
    const message = `${label}: ${describe(error)}`;
    crank.log.write('warn', [message]);
    const { toCapData } = makeMarshal<VRef>(undefined, undefined, {
      serializeBodyFormat: 'smallcaps',
      errorTagging: 'off',
    });
    return toCapData(harden(new Error(message)));
  }

  function refuseMessage(firstTurn: FirstTurn, result: VRef | null, error: unknown): void {
    const reason = report('the message could not be delivered', error);
    if (result === null) return;
    const rejection: Resolution[] = [[result, true, reason]];
    crank.syscall({ resolve: rejection });
    // The vat may hold the result promise itself. If it does not, liveslots ignores this.
    firstTurn(['notify', rejection]);
  }

  /**
   * Delivers a batch again, with each undecodable value replaced by a rejection, until it passes.
   * That is safe because settling a promise for a second time does nothing.
   */
  function repairNotify(firstTurn: FirstTurn, batch: Resolution[], knownCount: number): void {
    const replaced = new Set<Resolution>();
    let current: Resolution | undefined;
    function* tracked(): Generator<Resolution> {
      for (current of batch) yield current;
      current = undefined;
    }
    for (;;) {
      // Liveslots subscribes to the promises it has met only when the same attempt succeeds.
      const unsubscribed = [...importedPromises.keys()].slice(knownCount);
      try {
        firstTurn(['notify', tracked()]);
      } catch (error) {
        if (!current || replaced.has(current)) throw error;
        current[1] = true;
        current[2] = report("the promise's value could not be decoded", error);
        replaced.add(current);
        continue;
      }
      for (const promise of unsubscribed) {
        if (importedPromises.has(promise)) crank.syscall({ subscribe: promise });
      }
      return;
    }
  }

  return (firstTurn, delivery) => {
    const knownCount = importedPromises.size;
    try {
      return firstTurn(delivery);
    } catch (error) {
      if (delivery[0] === 'message') refuseMessage(firstTurn, delivery[2].result, error);
      else if (delivery[0] === 'notify') repairNotify(firstTurn, [...delivery[1]], knownCount);
      else throw error;
      return undefined;
    }
  };
}
