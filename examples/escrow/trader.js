// An honest party. It trusts the host and the issuers, and neither the other party nor whoever
// brought the invitation.

import { E, M, makeDefaultExo, makeDurableZone, mustMatch } from 'cooperage/vat';

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const purses = makeDurableZone(baggage).mapStore('purses');
  const deposit = (brand, payment) => E(purses.get(brand)).deposit(payment);

  return makeDefaultExo('Trader', {
    async addPurse(purse) {
      purses.init(await E(purse).getAllegedBrand(), purse);
    },

    async trade(host, invitation, deal) {
      const { value } = await E(E(host).getInvitationIssuer()).getAmountOf(invitation);
      mustMatch(value, harden([M.splitRecord(deal)]), 'invitation');
      const seat = await E(host).redeem(invitation);

      const { amount } = deal.terms[deal.role];
      const payment = await E(purses.get(amount.brand)).withdraw(amount);
      if (!(await E(seat).offer(payment))) await deposit(amount.brand, payment);

      const payout = await E(seat).getPayout();
      const received = await E(payout).getCurrentAmount();
      await deposit(received.brand, await E(payout).withdraw(received));
    },

    async getHoldings() {
      const holdings = [...purses.entries()].map(async ([brand, purse]) => [
        await E(brand).getAllegedName(),
        Number((await E(purse).getCurrentAmount()).value),
      ]);
      return Object.fromEntries(await Promise.all(holdings));
    },
  });
}
