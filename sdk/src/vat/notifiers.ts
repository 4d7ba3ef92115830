// Notifiers tell other vats the latest state of something: a slow reader skips states, and costs the
// source no memory. A subscription gives every state instead. Both end by finishing or failing.

import { type IterationObserver, type LatestTopic } from '@agoric/notifier';
import { prepareDurablePublishKit } from '@agoric/notifier';
import type { Zone } from '@agoric/zone';
import { Far } from '@endo/far';

export {
  makeAsyncIterableFromNotifier,
  makeNotifierFromAsyncIterable,
  makeNotifierKit,
  makePublishKit,
  makeSubscriptionKit,
  observeIteration,
  observeNotifier,
  subscribeEach,
  subscribeLatest,
} from '@agoric/notifier';
export type { IterationObserver, LatestTopic, Notifier } from '@agoric/notifier';

export interface DurableNotifierKit<T> {
  /** The notifier is durable, so readers keep it through this vat's restarts. */
  notifier: LatestTopic<T>;
  updater: IterationObserver<T>;
}

/** A notifier that keeps its state in a durable zone. Call this at every start, as for a kind. */
export function provideNotifierKit<T>(zone: Zone, name: string): DurableNotifierKit<T> {
  const own = zone.subZone(name);
  const makeKit = prepareDurablePublishKit(own.mapStore('kinds'), name);
  const { publisher, subscriber } = own.makeOnce('kit', () => makeKit());
  return harden({
    notifier: subscriber as LatestTopic<T>,
    updater: Far('updater', {
      updateState: (state: T) => publisher.publish(state),
      finish: (finalState: T) => publisher.finish(finalState),
      fail: (reason: unknown) => publisher.fail(reason),
    }),
  });
}
