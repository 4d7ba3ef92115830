// Converts values to and from smallcaps CapData whose slots are krefs. This module works with or
// without `lockdown()`, and never freezes anything that belongs to the caller.

// Endo's packages need the globals `assert` and `HandledPromise` to load, and nothing else of SES.
import 'ses/assert-shim.js';
import '@endo/eventual-send/shim.js';
import { makeMarshal } from '@endo/marshal';
import { Far, getErrorConstructor, isPassable, type Passable } from '@endo/pass-style';
import type { CapData, KRef } from '../protocol/index.ts';
import { invalidArgument } from './error.ts';

/** Stands for a kernel object. It can only be passed back; `queueMessage` is how to call it. */
export interface ObjectStandIn {
  getKref(): KRef;
  iface(): string;
}

/**
 * A promise's stand-in is a promise, so that it marshals as one. It does not settle as the kernel's
 * promise does.
 */
export type StandIn = ObjectStandIn | Promise<unknown>;

const krefs = new WeakMap<object, KRef>();

function makeObjectStandIn(kref: KRef, iface: string): ObjectStandIn {
  const name = iface.replace(/^Alleged: /, '');
  return Far(name, { getKref: () => kref, iface: () => name });
}

function makePromiseStandIn(kref: KRef): Promise<unknown> {
  const promise = Promise.resolve(`${kref} stand in`);
  // Node's async hooks hang their state on every promise, which would make this one unpassable.
  for (const key of Reflect.ownKeys(promise)) Reflect.deleteProperty(promise, key);
  return Object.freeze(Object.defineProperty(promise, Symbol.toStringTag, { value: kref }));
}

/** Returns a stand-in that reaches a vat as the object or promise `kref`. */
export function kslot(kref: KRef, iface = 'object'): StandIn {
  if (typeof kref !== 'string' || !/^k[op]\d+$/.test(kref)) {
    throw invalidArgument(`kslot: ${describe(kref)} is not a kref such as ko1 or kp1`);
  }
  const standIn = kref.startsWith('kp') ? makePromiseStandIn(kref) : makeObjectStandIn(kref, iface);
  krefs.set(standIn, kref);
  return standIn;
}

/** The kref of a value that `kslot` or `kunser` made. */
export function krefOf(standIn: unknown): KRef {
  const kref = krefs.get(standIn as object);
  if (kref === undefined) {
    throw invalidArgument(`${describe(standIn)} is not a reference made by kslot or kunser`);
  }
  return kref;
}

function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  const { constructor } = value as { constructor?: { name?: string } };
  return `an instance of ${constructor?.name ?? 'Object'}`;
}

function copyError(error: Error): Error {
  const BuiltInError = (getErrorConstructor(error.name) ?? Error) as ErrorConstructor;
  const copy = error instanceof AggregateError ? new AggregateError([]) : new BuiltInError();
  if (copy instanceof AggregateError) Object.freeze(copy.errors);
  // V8 makes `stack` an accessor, which a passable error may not have. A stack is never sent.
  Reflect.deleteProperty(copy, 'stack');
  return Object.defineProperty(copy, 'message', { value: error.message });
}

/** The marshaller takes only frozen data, so it is given a frozen copy. */
function frozenCopy(value: unknown, path: string, ancestors: Set<unknown>): unknown {
  if (Object(value) !== value || (Object.isFrozen(value) && isPassable(value))) return value;
  if (value instanceof Error) return Object.freeze(copyError(value));
  if (ancestors.has(value)) throw invalidArgument(`${path} contains itself`);

  const prototype: unknown = Object.getPrototypeOf(value);
  ancestors.add(value);
  let copy: unknown;
  if (Array.isArray(value)) {
    copy = Array.from(value, (item, at) => frozenCopy(item, `${path}[${String(at)}]`, ancestors));
  } else if (prototype === Object.prototype || prototype === null) {
    copy = Object.fromEntries(
      Object.entries(value as object).map(([key, item]) => [
        key,
        frozenCopy(item, `${path}.${key}`, ancestors),
      ]),
    );
  } else {
    throw invalidArgument(
      `${path} is ${describe(value)}; only plain data, errors and kslot(kref) can be sent`,
    );
  }
  ancestors.delete(value);
  return Object.freeze(copy);
}

const marshal = makeMarshal<KRef>(krefOf, (kref, iface) => kslot(kref, iface) as never, {
  serializeBodyFormat: 'smallcaps',
  errorTagging: 'off',
});

export function kser(value: unknown): CapData<KRef> {
  return marshal.toCapData(frozenCopy(value, 'the value', new Set()) as Passable);
}

/** Decodes an answer. References in it become stand-ins, as from `kslot`. */
export function kunser(capData: CapData<KRef>): unknown {
  return marshal.fromCapData(capData);
}

export function marshalMessage(method: unknown, args: unknown): CapData<KRef> {
  if (typeof method !== 'string' && typeof method !== 'symbol') {
    throw invalidArgument(`the method must be a name, not ${describe(method)}`);
  }
  if (!Array.isArray(args)) throw invalidArgument(`args must be an array, not ${describe(args)}`);
  return kser([method, frozenCopy(args, 'args', new Set())]);
}
