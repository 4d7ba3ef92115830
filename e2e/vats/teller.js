// One end of the tests between kernels. It is both a payer and a payee, with all its books durable,
// and payments are driven by messages alone, so they go on through any restart.

import { E, Far } from '@endo/far';
import { makePromiseKit } from '@endo/promise-kit';

const BATCH = 250;
const BOOKS = ['deposits', 'receipts', 'outOfTurn'];

/** Every part of it differs, so a piece that is lost, repeated or misplaced changes it. */
const longText = (length) =>
  Array.from({ length: length / 8 }, (_, index) => String(index).padStart(8, '.')).join('');

export function buildRootObject(_vatPowers, _parameters, baggage) {
  for (const key of [...BOOKS, 'sent']) if (!baggage.has(key)) baggage.init(key, 0);
  const get = (key) => baggage.get(key);
  const set = (key, value) => baggage[baggage.has(key) ? 'set' : 'init'](key, value);
  const complain = () => set('outOfTurn', get('outOfTurn') + 1);

  function payBatch() {
    const [payee, sent] = [get('payee'), get('sent')];
    const last = Math.min(get('limit'), sent + BATCH);
    for (let amount = sent + 1; amount <= last; amount += 1) E.sendOnly(payee).deposit(amount);
    if (last > sent) E.sendOnly(payee).askForReceipt(root);
    set('sent', last);
  }

  const notes = [];
  const kit = makePromiseKit();
  const root = Far('teller', {
    bootstrap: (_vats, services) => set('services', services),
    use: (service, method, ...args) => E(get('services')[service])[method](...args),

    payUpTo(payee, limit) {
      set('payee', payee);
      set('limit', limit);
      payBatch();
    },
    /** The nth payment is of n, so one that is lost, repeated or overtaken is out of turn. */
    deposit(amount) {
      const count = get('deposits') + 1;
      baggage.set('deposits', count);
      if (amount !== count) complain();
    },
    askForReceipt: (payer) => E.sendOnly(payer).receipt(get('deposits')),
    receipt(count) {
      if (count <= get('receipts')) complain();
      set('receipts', count);
      payBatch();
    },
    books: () => Object.fromEntries(BOOKS.map((key) => [key, get(key)])),

    sendLong: (to, length) => E(to).checkLong(longText(length)),
    checkLong: (text) => ({ length: text.length, isWhole: text === longText(text.length) }),

    keep: (value) => set('kept', value),
    kept: () => get('kept'),
    note: (value) => void notes.push(value),
    notes: () => [...notes],
    pending: () => kit.promise,
    resolve: (value) => kit.resolve(value),
    /** Asks for the other's pending promise, and gives a handle for pipelining notes to it. */
    follow(other) {
      const promise = E(other).pending();
      return Far('follower', {
        note: (value) => void E(promise).note(value),
        outcome: () => promise,
      });
    },
  });
  return root;
}
