// The part of the DOM's `EventTarget` that an `AbortSignal` needs. There is no tree to travel
// through, and an event has no time stamp, which would be a clock.

import type { Powers } from './powers.ts';
import { isObject, nameClass, toText } from './webidl.ts';

interface Listener {
  type: string;
  callback: object;
  capture: boolean;
  once: boolean;
}

interface ListenerOptions {
  capture?: unknown;
  once?: unknown;
  signal?: { aborted: boolean; addEventListener: (type: string, listener: () => void) => void };
}

const readOptions = (options: unknown): ListenerOptions =>
  isObject(options) ? options : { capture: options };

export function makeEvents({ invoke }: Powers) {
  const listenersOf = new WeakMap<object, Set<Listener>>();

  function listeners(target: object): Set<Listener> {
    const found = listenersOf.get(target);
    if (!found) throw new TypeError('Illegal invocation');
    return found;
  }

  const find = (target: object, type: string, callback: unknown, capture: boolean) =>
    [...listeners(target)].find(
      (it) => it.type === type && it.callback === callback && it.capture === capture,
    );

  function dispatch(target: object, type: string, event: object, isStopped = () => false): void {
    const current = listeners(target);
    for (const listener of [...current]) {
      if (isStopped()) return;
      if (listener.type !== type || !current.has(listener)) continue;
      if (listener.once) current.delete(listener);
      const { callback } = listener;
      invoke(`a listener for "${type}"`, () =>
        typeof callback === 'function'
          ? Reflect.apply(callback, target, [event])
          : (callback as { handleEvent: (event: object) => unknown }).handleEvent(event),
      );
    }
  }

  function fire(target: object, type: string): void {
    let stopped = false;
    const event = Object.freeze({
      [Symbol.toStringTag]: 'Event',
      type,
      target,
      currentTarget: target,
      isTrusted: true,
      bubbles: false,
      cancelable: false,
      defaultPrevented: false,
      preventDefault: harden(() => undefined),
      stopPropagation: harden(() => undefined),
      stopImmediatePropagation: harden(() => void (stopped = true)),
    });
    dispatch(target, type, event, () => stopped);
  }

  class EventTarget {
    constructor() {
      listenersOf.set(this, new Set());
    }

    addEventListener(eventType: unknown, callback: unknown, options?: unknown): void {
      if (callback == null) return;
      if (!isObject(callback)) throw new TypeError('a listener must be a function or an object');
      const type = toText(eventType);
      const { capture, once, signal } = readOptions(options);
      if (signal?.aborted || find(this, type, callback, Boolean(capture))) return;
      const listener = { type, callback, capture: Boolean(capture), once: Boolean(once) };
      signal?.addEventListener('abort', () => void listeners(this).delete(listener));
      listeners(this).add(listener);
    }

    removeEventListener(type: unknown, callback: unknown, options?: unknown): void {
      const listener = find(this, toText(type), callback, Boolean(readOptions(options).capture));
      if (listener) listeners(this).delete(listener);
    }

    dispatchEvent(event: { type: unknown }): boolean {
      dispatch(this, toText(event.type), event);
      return true;
    }
  }
  nameClass(EventTarget, 'EventTarget');

  return { EventTarget, fire };
}
