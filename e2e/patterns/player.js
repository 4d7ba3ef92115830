// What the message patterns are written with: the tools that each of the three vats has, and the
// methods that Bob and Carol answer. Runs inside a vat, and knows nothing of where the others are.

import { E, Far } from '@endo/far';
import { makePromiseKit } from '@endo/promise-kit';

/** An object that keeps a list of what it was told, and can make more of its kind. */
function thing(name) {
  const notes = [];
  const self = Far('thing', {
    label: () => name,
    child: (suffix) => thing(`${name}.${suffix}`),
    note: (value) => void notes.push(value),
    notes: () => [...notes],
    self: () => self,
    fail: (message) => {
      throw Error(message);
    },
  });
  return self;
}

/** How a promise settled, as data that can be compared outside the vat. */
const outcome = (promise) =>
  E.when(
    promise,
    (value) => ({ value }),
    (reason) =>
      reason instanceof Error ? { error: reason.name, message: reason.message } : { reason },
  );

/** Kinds belong to a vat's incarnation, so they are defined once and not for each pattern. */
export function defineKinds() {
  const init = (name) => ({ name, count: 0 });
  const reader = { read: ({ state }) => `${state.name} ${state.count}` };
  const writer = { add: ({ state }) => void (state.count += 1) };
  const counter = { ...reader, ...writer };
  const { defineKind, defineKindMulti, defineDurableKind, defineDurableKindMulti, makeKindHandle } =
    VatData;
  return {
    virtual: defineKind('virtual', init, counter),
    durable: defineDurableKind(makeKindHandle('durable'), init, counter),
    virtualFacets: defineKindMulti('virtualFacets', init, { reader, writer }),
    durableFacets: defineDurableKindMulti(makeKindHandle('durableFacets'), init, {
      reader,
      writer,
    }),
  };
}

export const tools = { E, Far, makePromiseKit, thing, outcome };

/** Bob or Carol, made afresh for one pattern. `extra` holds that pattern's own methods. */
export function makePlayer(kinds, extra) {
  const notes = [];
  const held = [];
  const kits = new Map();
  const kit = (key = 'only') => {
    if (!kits.has(key)) kits.set(key, makePromiseKit());
    return kits.get(key);
  };
  return Far('player', {
    echo: (value) => value,
    same: (a, b) => a === b,
    make: (name) => thing(name),
    makeOfKind: (kind, name) => kinds[kind](name),
    note: (value) => void notes.push(value),
    notes: () => [...notes],
    hold: (value) => void held.push(value),
    held: () => [...held],
    holds: (value) => held.includes(value),
    tell: (target, method, ...args) => E(target)[method](...args),
    outcome,
    throw: (reason) => {
      throw reason;
    },
    // `pending` answers when `resolve` or `reject` is called with the same key. `promise`
    // answers at once, with the same promise in an array.
    pending: (key) => kit(key).promise,
    promise: (key) => [kit(key).promise],
    resolve: (value, key) => kit(key).resolve(value),
    reject: (reason, key) => kit(key).reject(reason),
    ...extra,
  });
}
