// The bootstrap vat. It issues tickets and coins, installs the escrow contract, and has Alice sell a
// ticket twice: to Bob, who pays, and to Mallory, who does not.

import { AmountMath, prepareIssuerKit } from '@agoric/ertp';
import { E, makeDefaultExo, makeDurableZone } from 'cooperage/vat';
import { escrow } from './escrow.js';

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const zone = makeDurableZone(baggage);
  const kits = {
    tickets: prepareIssuerKit(zone.mapStore('tickets'), 'tickets'),
    coins: prepareIssuerKit(zone.mapStore('coins'), 'coins'),
  };
  const amountOf = (asset, value) => AmountMath.make(kits[asset].brand, BigInt(value));
  const mint = (asset, value) => kits[asset].mint.mintPayment(amountOf(asset, value));
  const terms = harden({
    seller: { issuer: kits.tickets.issuer, amount: amountOf('tickets', 1) },
    buyer: { issuer: kits.coins.issuer, amount: amountOf('coins', 10) },
  });

  async function endow(trader, holdings) {
    for (const [asset, value] of Object.entries(holdings)) {
      const purse = kits[asset].issuer.makeEmptyPurse();
      purse.deposit(mint(asset, value));
      await E(trader).addPurse(purse);
    }
  }

  async function exchange(seller, buyer) {
    const { host, installation } = baggage.get('contract');
    const invitations = await E(installation).spawn(terms);
    const send = (party, role) =>
      E(party).trade(host, invitations[role], { installation, terms, role });
    return Promise.all([send(seller, 'seller'), send(buyer, 'buyer')]);
  }

  return makeDefaultExo('Market', {
    async bootstrap({ host: hostRoot, alice, bob, mallory }, { vatAdmin }) {
      const host = await E(hostRoot).open(vatAdmin);
      const installation = await E(host).install(`${escrow}`);
      baggage.init('contract', harden({ host, installation }));
      await endow(alice, { tickets: 2, coins: 0 });
      await endow(bob, { tickets: 0, coins: 25 });

      const has = async (trader) => {
        const { tickets, coins } = await E(trader).getHoldings();
        return `${tickets} ${tickets === 1 ? 'ticket' : 'tickets'} and ${coins} coins`;
      };
      const story = [`Alice has ${await has(alice)}. Bob has ${await has(bob)}.`];

      await exchange(alice, bob);
      story.push(`Bob buys a ticket. Alice has ${await has(alice)}. Bob has ${await has(bob)}.`);

      const [, loot] = await exchange(alice, mallory);
      story.push(`Mallory pays with forged coins, and her payout is ${loot.value}.`);
      story.push(`Alice is refunded: she has ${await has(alice)}.`);

      for (const line of story) console.log(line);
      return story;
    },

    // For playing either part by hand.
    getContract: () => ({ ...baggage.get('contract'), terms }),
    mint,
  });
}
