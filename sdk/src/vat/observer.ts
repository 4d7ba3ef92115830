// Follows a notifier through restarts of either vat, and hears each update at most once. It has one
// question outstanding, whose answer a durable watcher waits for, so a restart starts nothing anew.

import type { IterationObserver, LatestTopic, UpdateRecord } from '@agoric/notifier';
import type { Zone } from '@agoric/zone';
import { makeError, X } from '@endo/errors';
import { E } from '@endo/far';
import { isDisconnection } from './disconnection.ts';

export interface DurableObserver<T> {
  /** Starts at the notifier's present state, and stops following any other. */
  follow: (notifier: LatestTopic<T>) => void;
  stop: () => void;
}

interface Question<T> {
  notifier: LatestTopic<T>;
  /** Which call of `follow` this belongs to. Answers for an earlier one are ignored. */
  round: number;
  since?: UpdateRecord<T>['updateCount'];
  /** The notifier's incarnation that last left this question unanswered. */
  lostIn?: number;
}

/** Call this at every start, as for a kind, and `follow` once. */
export function provideObserver<T>(
  zone: Zone,
  name: string,
  observer: Partial<IterationObserver<T>>,
): DurableObserver<T> {
  const own = zone.subZone(name);
  const state = own.mapStore<'round', number>('state');
  if (!state.has('round')) state.init('round', 0);

  function ask(question: Question<T>): void {
    const answer = E(question.notifier).getUpdateSince(question.since);
    own.watchPromise(answer, watcher as Parameters<Zone['watchPromise']>[1], harden(question));
  }

  const watcher = own.exo('Observer', undefined, {
    onFulfilled({ value, updateCount }: UpdateRecord<T>, { notifier, round }: Question<T>): void {
      if (round !== state.get('round')) return;
      if (updateCount === undefined) return observer.finish?.(value);
      // The next question is asked first, so that an observer that throws still hears the answer.
      ask({ notifier, round, since: updateCount });
      observer.updateState?.(value);
    },
    onRejected(reason: unknown, question: Question<T>): void {
      if (question.round !== state.get('round')) return;
      // The same disconnection twice is not a restart: it is what the notifier failed with.
      if (isDisconnection(reason) && reason.incarnationNumber > (question.lostIn ?? -1)) {
        return ask({ ...question, lostIn: reason.incarnationNumber });
      }
      if (!observer.fail) throw reason;
      observer.fail(reason);
    },
  });

  const stop = (): void => state.set('round', state.get('round') + 1);
  return harden({
    follow(notifier: LatestTopic<T>) {
      if (!own.isStorable(notifier)) {
        throw makeError(X`follow needs a durable notifier or another vat's, but got ${notifier}`);
      }
      stop();
      ask({ notifier, round: state.get('round') });
    },
    stop,
  });
}
