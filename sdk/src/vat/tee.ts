// Shares one iterator among several readers. None gets more than one item ahead of another, so only
// one item is held. Agoric's `synchronizedTee` is not used, since there any reader can end them all.

import { makePromiseKit, type PromiseKit } from '@endo/promise-kit';
import { type FarIterator, makeFarIterator } from './iterators.ts';

interface Reader<T> {
  /** Calls of `next` that have no item yet, oldest first. */
  requests: PromiseKit<IteratorResult<T>>[];
  /** Whether this reader has yet to take the item that is held. */
  isBehind: boolean;
}

const DONE = harden({ done: true, value: undefined } as const);

/**
 * Every reader gets every item, and the source's end or failure. A reader that stops reading blocks
 * the rest until it calls `return`. When the last one has, the source is closed.
 */
export function tee<T>(source: AsyncIterable<T> | Iterable<T>, count = 2): FarIterator<T>[] {
  if (!Number.isSafeInteger(count) || count < 1) {
    throw RangeError(`a tee needs a whole number of readers, at least 1, but got ${String(count)}`);
  }
  const iterator = makeFarIterator(source);
  const readers = new Set<Reader<T>>();
  let held: Promise<IteratorResult<T>>;

  function advance(): void {
    for (;;) {
      for (const reader of readers) {
        if (!reader.isBehind || reader.requests.length === 0) continue;
        reader.requests.shift()?.resolve(held);
        reader.isBehind = false;
      }
      const all = [...readers];
      if (all.some((it) => it.isBehind) || all.every((it) => it.requests.length === 0)) return;
      held = iterator.next();
      for (const reader of all) reader.isBehind = true;
    }
  }

  function leave(reader: Reader<T>): boolean {
    const wasReading = readers.delete(reader);
    for (const request of reader.requests.splice(0)) request.resolve(DONE);
    advance();
    return wasReading;
  }

  function makeReader(): FarIterator<T> {
    const reader: Reader<T> = { requests: [], isBehind: false };
    readers.add(reader);
    const local: AsyncIterator<T> = {
      async next() {
        if (!readers.has(reader)) return DONE;
        const request = makePromiseKit<IteratorResult<T>>();
        reader.requests.push(request);
        advance();
        let result: IteratorResult<T> = DONE;
        try {
          return (result = await request.promise);
        } finally {
          if (result.done) leave(reader);
        }
      },
      async return(value: unknown) {
        if (leave(reader) && readers.size === 0) await iterator.return();
        return { done: true, value };
      },
    };
    return makeFarIterator({ [Symbol.asyncIterator]: () => local });
  }

  return harden(Array.from({ length: count }, makeReader));
}
