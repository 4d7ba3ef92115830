// Moves money between two ledgers that share no transaction. After a restart an unfinished transfer
// runs again from its first line. That is safe because each step has an id that a ledger posts once.

import { prepareVowTools } from '@agoric/vow/vat.js';
import { E, Fail, makeDefaultExo, makeDurableZone } from 'cooperage/vat';

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const zone = makeDurableZone(baggage);
  const { retryable, when } = prepareVowTools(zone.subZone('vows'));
  const ledgers = zone.mapStore('ledgers');
  const outcomes = zone.mapStore('outcomes');

  const transfer = retryable(zone, 'Transfer', async (id, from, to, amount) => {
    const post = (step, { ledger, account }, change) =>
      when(E(ledger).post(`${id} ${step}`, account, change));

    const debit = await post('debit', from, -amount);
    if (debit.refusal) return `declined: ${debit.refusal}`;
    // Only a refusal leads to a refund. After an error, the money might have arrived.
    const credit = await post('credit', to, amount);
    if (!credit.refusal) return 'completed';
    await post('refund', from, amount);
    return `refunded: ${credit.refusal}`;
  });

  function locate(address) {
    const [, account, ledger] =
      /^(.+)@(.+)$/.exec(address) ?? Fail`${address} is not of the form account@ledger`;
    return { ledger: ledgers.get(ledger), account };
  }

  function send(from, to, amount) {
    (Number.isSafeInteger(amount) && amount > 0) || Fail`${amount} is not a whole number above 0`;
    const id = outcomes.getSize() + 1;
    outcomes.init(id, transfer(id, locate(from), locate(to), amount));
    return id;
  }

  const getOutcome = (id) => when(outcomes.get(id));

  return makeDefaultExo('Sender', {
    async bootstrap({ east, west }) {
      ledgers.addAll(harden(Object.entries({ east, west })));
      const story = [];
      for (const [to, amount] of [
        ['bob@west', 30],
        ['nobody@west', 20],
        ['bob@west', 500],
      ]) {
        const outcome = await getOutcome(send('alice@east', to, amount));
        const [{ alice }, { bob }] = await Promise.all(
          [east, west].map((it) => E(it).getBalances()),
        );
        story.push(`${amount} to ${to}, ${outcome}. Alice has ${alice} and Bob has ${bob}.`);
      }
      for (const line of story) console.log(line);
      return story;
    },
    send,
    getOutcome,
  });
}
