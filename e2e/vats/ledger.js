// Keeps entries in a durable map, and counts in its baggage how often it was started and
// bootstrapped. Nothing that it answers comes from the heap alone.

import { E, Far } from '@endo/far';

export function buildRootObject(_vatPowers, parameters, baggage) {
  const provide = (key, make) => {
    if (!baggage.has(key)) baggage.init(key, make());
    return baggage.get(key);
  };
  const count = (key) => baggage.set(key, provide(key, () => 0) + 1);
  const entries = provide('entries', () =>
    VatData.makeScalarBigMapStore('entries', { durable: true }),
  );
  const makeAccount = VatData.defineDurableKind(
    provide('accountKind', () => VatData.makeKindHandle('account')),
    (balance) => ({ balance }),
    { deposit: ({ state }, amount) => (state.balance += amount) },
  );
  const put = (key, value) => void entries[entries.has(key) ? 'set' : 'init'](key, value);
  const peer = (name) => baggage.get('peers')[name];
  count('starts');

  const root = Far('ledger', {
    bootstrap(vats) {
      count('bootstraps');
      // Its own root is not durable, so the baggage would refuse it.
      const peers = Object.entries(vats).filter(([, vat]) => vat !== root);
      baggage.init('peers', harden(Object.fromEntries(peers)));
      return 'open';
    },
    history: () => ({
      starts: baggage.get('starts'),
      bootstraps: baggage.has('bootstraps') ? baggage.get('bootstraps') : 0,
    }),
    parameters: () => parameters,
    put,
    putAll: (pairs) => pairs.forEach(([key, value]) => put(key, value)),
    get: (key) => entries.get(key),
    delete: (key) => entries.delete(key),
    entries: () => [...entries.entries()],
    makeAccount,
    tellPeer: (name, method, ...args) => E(peer(name))[method](...args),
    tellEntry: (key, method, ...args) => E(entries.get(key))[method](...args),
  });
  return root;
}
