// Replaces `Proxy` with one whose traps are always metered. Liveslots decodes a delivery and
// resolves promises with the meter paused, and reads properties of the vat's own objects as it does.
// Endo refuses to pass an object with accessors, so a trap is the only way in for the vat's code.

import { metered } from './host.ts';

const NativeProxy = Proxy;
const nativeRevocable = Proxy.revocable.bind(Proxy);

type Trap = (...args: unknown[]) => unknown;

interface Wrapper extends ProxyHandler<object> {
  /** The handler that the vat gave. */
  handler: Record<string, Trap | undefined | null>;
}

/** `Reflect` has one function for each trap, which does what a proxy does without that trap. */
const meteredTraps = Object.fromEntries(
  Object.getOwnPropertyNames(Reflect).map((name) => {
    const byDefault = Reflect.get(Reflect, name) as Trap;
    function trap(this: Wrapper, ...args: unknown[]): unknown {
      const { handler } = this;
      return metered(() => Reflect.apply(handler[name] ?? byDefault, handler, args));
    }
    return [name, trap];
  }),
);

/** A handler that is not an object is passed on as it is, for the engine to refuse. */
const wrap = (handler: unknown) =>
  (Object(handler) === handler ? { __proto__: meteredTraps, handler } : handler) as Wrapper;

Object.assign(NativeProxy, {
  revocable: (target: object, handler: unknown) => nativeRevocable(target, wrap(handler)),
});
globalThis.Proxy = new NativeProxy(NativeProxy, {
  construct: (_, [target, handler]) => new NativeProxy(target as object, wrap(handler)),
});
