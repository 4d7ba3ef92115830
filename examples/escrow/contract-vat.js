// The vat of one contract instance. At every start it evaluates the installed source, which gets a
// durable zone and its terms, and gives its seats by role.

import { E, makeDefaultExo, makeDurableZone } from 'cooperage/vat';

export function buildRootObject(_vatPowers, { source, terms }, baggage) {
  const start = new Compartment().evaluate(`(${source})`);
  const seats = start({ E, zone: makeDurableZone(baggage), terms });
  return makeDefaultExo('Contract', { getSeats: () => seats });
}
