// `AbortController` and `AbortSignal`. Every signal leads to its class, so `AbortSignal.timeout`,
// which is a timer, works only if that class itself was granted.

import { makeEvents } from './events.ts';
import type { Powers } from './powers.ts';
import { assertInternal, DomException, INTERNAL, nameClass } from './webidl.ts';

interface State {
  /** The reason for the abort. It is `undefined` only until the signal is aborted. */
  reason: unknown;
  /** The endowments' own reactions, which run before the vat's listeners. */
  reactions: Set<() => void>;
  /** The signals of `AbortSignal.any` that follow this one, and those that this one follows. */
  followers: Set<object>;
  sources: Set<object>;
  handler: unknown;
}

export type Abort = ReturnType<typeof makeAbort>;
export type Signal = InstanceType<Abort['AbortSignal']>;

export function makeAbort(powers: Powers, { mayTime }: { mayTime: boolean }) {
  const { EventTarget, fire } = makeEvents(powers);
  const states = new WeakMap<object, State>();

  function stateOf(signal: unknown): State {
    const state = states.get(signal as object);
    if (!state) throw new TypeError('the signal is not an AbortSignal');
    return state;
  }

  function abort(signal: object, given: unknown): void {
    if (stateOf(signal).reason !== undefined) return;
    const reason =
      given === undefined ? new DomException('the operation was aborted', 'AbortError') : given;
    // All followers are aborted before any listener runs. The set grows while it is walked.
    const aborted = new Set([signal]);
    for (const each of aborted) {
      const state = stateOf(each);
      state.reason = reason;
      for (const follower of state.followers) aborted.add(follower);
      for (const source of state.sources) stateOf(source).followers.delete(each);
      state.sources.clear();
    }
    for (const each of aborted) {
      const { reactions } = stateOf(each);
      for (const react of reactions) react();
      reactions.clear();
      fire(each, 'abort');
    }
  }

  function callHandler(this: object, event: object): void {
    Reflect.apply(stateOf(this).handler as () => unknown, this, [event]);
  }

  class AbortSignal extends EventTarget {
    constructor(token?: unknown) {
      assertInternal(token);
      super();
      states.set(this, {
        reason: undefined,
        reactions: new Set(),
        followers: new Set(),
        sources: new Set(),
        handler: null,
      });
    }

    static abort(reason?: unknown): AbortSignal {
      const signal = new AbortSignal(INTERNAL);
      abort(signal, reason);
      return signal;
    }

    static timeout(delay: unknown): AbortSignal {
      if (!mayTime) throw new TypeError('AbortSignal.timeout needs "AbortSignal" in globals');
      const delayMs = Math.trunc(Number(delay));
      if (!Number.isSafeInteger(delayMs) || delayMs < 0) {
        throw new TypeError('AbortSignal.timeout: the delay must be 0 or more milliseconds');
      }
      const signal = new AbortSignal(INTERNAL);
      powers.pending.setTimer(delayMs, () => {
        abort(signal, new DomException('the operation timed out', 'TimeoutError'));
      });
      return signal;
    }

    static any(signals: Iterable<object>): AbortSignal {
      const sources = [...signals];
      const aborted = sources.map(stateOf).find(({ reason }) => reason !== undefined);
      if (aborted) return AbortSignal.abort(aborted.reason);
      const signal = new AbortSignal(INTERNAL);
      stateOf(signal).sources = new Set(sources);
      for (const source of sources) stateOf(source).followers.add(signal);
      return signal;
    }

    get aborted(): boolean {
      return stateOf(this).reason !== undefined;
    }

    get reason(): unknown {
      return stateOf(this).reason;
    }

    get onabort(): unknown {
      return stateOf(this).handler;
    }

    set onabort(handler: unknown) {
      const isFunction = typeof handler === 'function';
      stateOf(this).handler = isFunction ? handler : null;
      if (isFunction) super.addEventListener('abort', callHandler);
      else super.removeEventListener('abort', callHandler);
    }

    throwIfAborted(): void {
      if (this.aborted) throw this.reason;
    }
  }
  nameClass(AbortSignal, 'AbortSignal');

  class AbortController {
    readonly #signal = new AbortSignal(INTERNAL);

    get signal(): AbortSignal {
      return this.#signal;
    }

    abort(reason?: unknown): void {
      abort(this.#signal, reason);
    }
  }
  nameClass(AbortController, 'AbortController');

  return {
    AbortController,
    AbortSignal,
    checkSignal(signal: unknown): AbortSignal {
      stateOf(signal);
      return signal as AbortSignal;
    },
    /** Gives the function that takes `react` off the signal again. */
    onAbort(signal: object, react: () => void): () => void {
      const { reactions } = stateOf(signal);
      reactions.add(react);
      return () => void reactions.delete(react);
    },
  };
}
