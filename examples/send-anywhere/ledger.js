// A ledger that may take any time to answer, so it answers with a vow: a promise that survives
// restarts. An entry is posted once, however often it is asked for.

import { prepareVowTools } from '@agoric/vow/vat.js';
import { makeDefaultExo, makeDurableZone } from 'cooperage/vat';

export function buildRootObject(_vatPowers, { accounts }, baggage) {
  const zone = makeDurableZone(baggage);
  const { watch, makeVowKit } = prepareVowTools(zone.subZone('vows'));
  const receipts = zone.mapStore('receipts');
  const balances = zone.mapStore('balances');
  if (balances.getSize() === 0) balances.addAll(harden(Object.entries(accounts)));

  const clerk = zone.exo('Clerk', undefined, {
    onFulfilled(_resumed, account, change) {
      if (!balances.has(account)) return { refusal: `there is no account "${account}"` };
      const balance = balances.get(account) + change;
      if (balance < 0) return { refusal: `${account} has too little` };
      balances.set(account, balance);
      return {};
    },
  });

  return makeDefaultExo('Ledger', {
    post(entryId, account, change) {
      if (!receipts.has(entryId)) {
        const resumed = baggage.has('pause') ? baggage.get('pause').vow : undefined;
        receipts.init(entryId, watch(resumed, clerk, account, change));
      }
      return receipts.get(entryId);
    },

    getBalances: () => Object.fromEntries(balances.entries()),

    // These hold a payment midway, for as long as it takes you to kill the browser.
    pause() {
      if (!baggage.has('pause')) baggage.init('pause', makeVowKit());
    },
    resume() {
      if (!baggage.has('pause')) return;
      baggage.get('pause').resolver.resolve();
      baggage.delete('pause');
    },
  });
}
