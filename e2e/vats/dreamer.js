// An ordinary program that keeps everything in its heap, and uses its baggage only when told to.

import { E, Far } from '@endo/far';
import { makePromiseKit } from '@endo/promise-kit';

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const notes = new Map();
  const gate = makePromiseKit();
  let vats;
  let errand;

  const note = (key) => void notes.set(key, (notes.get(key) ?? 0) + 1);

  return Far('Dreamer', {
    bootstrap: (given) => void (vats = given),
    note,
    notes: () => harden(Object.fromEntries(notes)),
    makeCounter() {
      let count = 0;
      return Far('Counter', { next: () => (count += 1) });
    },

    /** Goes as far as waiting for the other vat's gate. */
    beginErrand(half) {
      errand = (async () => {
        note('first half');
        const rest = await E(vats.other).passGate();
        note('second half');
        return half + rest;
      })();
    },
    errand: () => errand,
    passGate: () => gate.promise,
    openGate: (value) => gate.resolve(value),

    tick(periodMs) {
      globalThis.setInterval(() => note('tick'), periodMs);
    },
    fetch(url) {
      globalThis.fetch(url).catch(() => note('fetch failed'));
    },

    save: () => baggage.init('notes', harden(Object.fromEntries(notes))),
    saved: () => (baggage.has('notes') ? baggage.get('notes') : null),
    spin() {
      note('spoilt');
      baggage.init('notes', 'spoilt');
      for (;;);
    },
    hoard() {
      note('spoilt');
      for (const all = []; ;) all.push(new ArrayBuffer(100_000));
    },
  });
}
