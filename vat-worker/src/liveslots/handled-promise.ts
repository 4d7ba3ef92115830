// Installs the global `HandledPromise` that `E` is built on, in liveslots and in the vat alike. It
// is Endo's, with two repairs for use with liveslots. This module must load after lockdown and
// before liveslots.

import '@endo/eventual-send/shim.js';

type Send = (...args: unknown[]) => Promise<unknown>;
type Operation = 'get' | 'applyFunction' | 'applyMethod';
type Shim = (new (...args: unknown[]) => Promise<unknown>) & Record<Operation, Send>;

const shim = Reflect.get(globalThis, 'HandledPromise') as unknown as Shim;

/**
 * Liveslots cannot send a message that has no result promise, so `E.sendOnly` would be lost. An
 * ordinary send whose result is ignored arrives, and stays in order with the rest.
 */
const ignoringResult = (send: Send): PropertyDescriptor => ({
  value: (...args: unknown[]) => void send(...args).catch(() => undefined),
});

/**
 * Liveslots' promises have no `applyFunction`, and the shim's fallback wraps the arguments in a
 * second array: `E(promise)(1)` would arrive as a call with `[1]`.
 */
function withApplyFunction(handler?: Partial<Record<Operation, Send>>): unknown {
  if (!handler?.applyMethod || handler.applyFunction) return handler;
  const applyMethod = handler.applyMethod.bind(handler);
  return {
    get: handler.get?.bind(handler),
    applyMethod,
    applyFunction: (target: unknown, ...rest: unknown[]) => applyMethod(target, undefined, ...rest),
  };
}

// The shim is frozen, so the repairs are made in a wrapper.
function Patched(executor: unknown, handler?: Partial<Record<Operation, Send>>): unknown {
  return Reflect.construct(shim, [executor, withApplyFunction(handler)], new.target);
}
Object.setPrototypeOf(Patched, Promise);
Object.defineProperties(Patched, {
  ...Object.getOwnPropertyDescriptors(shim),
  name: { value: 'HandledPromise' },
  getSendOnly: ignoringResult(shim.get),
  applyFunctionSendOnly: ignoringResult(shim.applyFunction),
  applyMethodSendOnly: ignoringResult(shim.applyMethod),
});

export const HandledPromise: unknown = harden(Patched);
Reflect.set(globalThis, 'HandledPromise', HandledPromise);
