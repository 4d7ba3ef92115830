// Holds tokens, and passes some on whenever it receives some. It has no logic for retries or
// duplicates: only the kernel's promise that each message takes effect once keeps the total right.

import { E, Far } from '@endo/far';

/** For a vat whose heap is all that it has. */
function makeHeapBaggage() {
  const map = new Map();
  const set = (key, value) => void map.set(key, value);
  return { has: (key) => map.has(key), get: (key) => map.get(key), init: set, set };
}

export function buildRootObject(_powers, { tokens, inHeap }, stored) {
  const baggage = inHeap ? makeHeapBaggage() : stored;
  const start = { tokens, sent: 0, received: 0, seed: tokens, trading: true };
  if (!baggage.has('books')) baggage.init('books', harden(start));
  const books = () => baggage.get('books');
  const amend = (changes) => baggage.set('books', harden({ ...books(), ...changes }));

  function pay() {
    const { tokens, sent, seed, trading } = books();
    if (!trading) return;
    const peers = baggage.get('peers');
    const amount = seed % (tokens + 1);
    amend({ tokens: tokens - amount, sent: sent + 1, seed: (seed * 48271) % 2147483647 });
    E.sendOnly(peers[seed % peers.length]).receive(amount);
  }

  return Far('Trader', {
    async bootstrap(vats) {
      const traders = Object.values(vats);
      const others = (trader) => traders.filter((other) => other !== trader);
      await Promise.all(traders.map((trader) => E(trader).meet(others(trader))));
    },
    meet: (peers) => baggage.init('peers', peers),
    open(payments) {
      for (let n = 0; n < payments; n += 1) pay();
    },
    receive(amount) {
      amend({ tokens: books().tokens + amount, received: books().received + 1 });
      pay();
    },
    close: () => amend({ trading: false }),
    books,
  });
}
