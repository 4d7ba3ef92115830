// A party that cheats. It mints money of the right name and amount, with an issuer of its own.

import { AmountMath, prepareIssuerKit } from '@agoric/ertp';
import { E, makeDefaultExo } from 'cooperage/vat';

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const { brand, mint } = prepareIssuerKit(baggage, 'coins');

  return makeDefaultExo('Forger', {
    async trade(host, invitation, { terms, role }) {
      const seat = await E(host).redeem(invitation);
      await E(seat).offer(mint.mintPayment(AmountMath.make(brand, terms[role].amount.value)));
      return E(E(seat).getPayout()).getCurrentAmount();
    },
  });
}
