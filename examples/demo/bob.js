// Bob starts out knowing nobody. He can message Carol only once he has been given a reference.

import { E, Far } from '@endo/far';

export function buildRootObject(_vatPowers, { name }, baggage) {
  return Far('Bob', {
    meet(friend) {
      // The friend is another vat's root object, which stays valid through restarts.
      baggage.init('friend', friend);
    },

    async greet(visitor) {
      const friendName = await E(baggage.get('friend')).getName();
      return `${name} thanks ${visitor} for introducing ${friendName}.`;
    },
  });
}
