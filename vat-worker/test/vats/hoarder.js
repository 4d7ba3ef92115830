// A vat that makes liveslots write each sort of row that src/liveslots/leftovers.ts reads or changes.

import { Far } from '@endo/far';

export function buildRootObject(_powers, _parameters, baggage) {
  const { defineDurableKindMulti, defineKind, makeKindHandle } = VatData;
  const { makeScalarBigMapStore, makeScalarBigWeakMapStore } = VatData;
  const withValue = (value) => ({ value });
  if (!baggage.has('kind')) baggage.init('kind', makeKindHandle('Durable'));
  const makeDurable = defineDurableKindMulti(baggage.get('kind'), withValue, { a: {}, b: {} });
  const inHeap = [];

  return Far('Hoarder', {
    /** Only the heap and the exports in the result lead to what this stores. */
    hoard(inVirtual, inDurable, strongKey, weakKey, weakValue, inDurableMap) {
      const virtual = defineKind('Virtual', withValue, {})(inVirtual);
      const durable = makeDurable(inDurable);
      const map = makeScalarBigMapStore('map');
      map.init(strongKey, durable.b);
      map.init('text', virtual);
      const weakMap = makeScalarBigWeakMapStore('weakMap');
      weakMap.init(weakKey, weakValue);
      const durableMap = makeScalarBigMapStore('durableMap', { durable: true });
      durableMap.init('text', inDurableMap);
      inHeap.push(map, weakMap, weakKey, durableMap);
      return harden([virtual, durable.b]);
    },
    rememberWeakly(key) {
      const weakMap = makeScalarBigWeakMapStore('weakMap');
      weakMap.init(key, Far('Ephemeral', {}));
      inHeap.push(weakMap);
    },
    keep(value) {
      const durableMap = makeScalarBigMapStore('kept', { durable: true });
      durableMap.init('text', makeDurable(value).a);
      baggage.init('kept', durableMap);
    },
  });
}
