// Makes objects of every durability, and keeps what it is handed in any kind of place, strongly or
// as a weak key. A place or a durability is `heap`, `virtual` or `durable`.

import { E, Far } from '@endo/far';
import { makePromiseKit } from '@endo/promise-kit';

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const { makeScalarBigMapStore, makeScalarBigWeakMapStore } = VatData;
  const provide = (key, make) => {
    if (!baggage.has(key)) baggage.init(key, make());
    return baggage.get(key);
  };
  const handle = (tag) => provide(tag, () => VatData.makeKindHandle(tag));
  const durable = { durable: true };

  const init = (content) => ({ content });
  const box = { content: ({ state }) => state.content };
  const pair = { left: box, right: { ...box, left: ({ facets }) => facets.left } };
  const makeBox = {
    heap: (content) => Far('box', { content: () => content }),
    virtual: VatData.defineKind('box', init, box),
    durable: VatData.defineDurableKind(handle('box'), init, box),
  };
  const makePair = {
    virtual: VatData.defineKindMulti('pair', init, pair),
    durable: VatData.defineDurableKindMulti(handle('pair'), init, pair),
  };

  const strong = {
    heap: new Map(),
    virtual: makeScalarBigMapStore('strong'),
    durable: provide('strong', () => makeScalarBigMapStore('strong', durable)),
  };
  const makeWeak = {
    heap: () => new WeakMap(),
    virtual: () => makeScalarBigWeakMapStore('weak'),
    durable: () => makeScalarBigWeakMapStore('weak', durable),
  };
  const weak = {
    heap: makeWeak.heap(),
    virtual: makeWeak.virtual(),
    durable: provide('weak', makeWeak.durable),
  };
  const add = (map, key, value) => void (map.init ? map.init(key, value) : map.set(key, value));

  const outcomes = provide('outcomes', () => makeScalarBigMapStore('outcomes', durable));
  const watcher = VatData.providePromiseWatcher(
    handle('watcher'),
    (value, name) => outcomes.init(name, harden({ value })),
    (reason, name) => outcomes.init(name, harden({ reason })),
  );
  const kits = new Map();
  const promiseNamed = (name) => {
    if (!kits.has(name)) kits.set(name, makePromiseKit());
    return kits.get(name);
  };

  return Far('keeper', {
    bootstrap() {},
    make: (durability, content) => makeBox[durability](content),
    makePair: (durability, content) => makePair[durability](content),
    keep: (place, key, value) => add(strong[place], key, value),
    kept: (place, key) => strong[place].get(key),
    forget: (place, key) => void strong[place].delete(key),
    tell: (target, method, ...args) => E(target)[method](...args),

    note: (place, key, value) => add(weak[place], key, value),
    noteInNewBox: (place, key, content) => add(weak[place], key, makeBox.heap(content)),
    noted: (place, key) => weak[place].has(key) && weak[place].get(key),
    replaceWeak(place) {
      weak[place] = makeWeak[place]();
      if (place === 'durable') baggage.set('weak', weak.durable);
    },

    promise: (name) => promiseNamed(name).promise,
    resolve: (name, value) => promiseNamed(name).resolve(value),
    wait: (decider, name) => void E(decider).promise(name),
    watch: (decider, name) => VatData.watchPromise(E(decider).promise(name), watcher, name),
    watchOwn: (name) => VatData.watchPromise(promiseNamed(name).promise, watcher, name),
    outcomes: () => Object.fromEntries(outcomes.entries()),

    /** Fills every kind of place that a restart loses, with `thing` and with objects of its own. */
    litter(thing, key) {
      const inner = makePair.durable(thing);
      const virtualPair = makePair.virtual(harden([thing, inner.right, makeBox.heap()]));
      const durableMap = makeScalarBigMapStore('lost', durable);
      durableMap.init(thing, inner.left);
      const cycle = makeScalarBigMapStore('cycle', { valueShape: harden([virtualPair.left]) });
      cycle.init(cycle, harden([virtualPair.left]));
      const heldByVirtual = makeScalarBigMapStore('heldByVirtual', durable);
      heldByVirtual.init('thing', thing);
      add(strong.virtual, thing, harden([cycle, heldByVirtual, promiseNamed('lost').promise]));
      const weakKey = makeScalarBigMapStore('weakKey', durable);
      add(weak.durable, weakKey, thing);
      for (const place of ['heap', 'virtual']) add(weak[place], key, makeBox.heap(thing));
      add(weak.virtual, inner.left, virtualPair.right);
      add(strong.heap, 'litter', [durableMap, weakKey, makeBox.durable(thing)]);
      return virtualPair.left;
    },
    /** A linked list of durable objects that ends in `last`. */
    chain(length, last) {
      let head = last;
      for (let count = 0; count < length; count += 1) head = makeBox.durable(head);
      return head;
    },

    swap: async (object, promise) => ({ mine: makeBox.heap(object), echo: await promise }),
    async churn(peer, count) {
      const swaps = Array.from({ length: count }, (_, index) =>
        E(peer).swap(makeBox.heap(index), Promise.resolve(index)),
      );
      return (await Promise.all(swaps)).filter(({ echo }, index) => echo === index).length;
    },
  });
}
