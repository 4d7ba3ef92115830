// The bootstrap vat. Alice is handed Bob and Carol at launch, and introduces one to the other.
// A restart empties the heap, so whatever she must remember goes in her baggage.

import { E, Far } from '@endo/far';

export function buildRootObject(_vatPowers, { name }, baggage) {
  if (!baggage.has('count')) {
    baggage.init('count', 0);
  }

  async function hello() {
    const { bob, carol } = baggage.get('friends');
    const answers = await Promise.all([E(bob).greet(name), E(carol).greet(name)]);
    return answers.join(' ');
  }

  return Far('Alice', {
    // Runs once in the cluster's life, and never after a restart.
    async bootstrap({ bob, carol }) {
      baggage.init('friends', harden({ bob, carol }));
      // This message is the only way that Bob comes to reach Carol.
      await E(bob).meet(carol);
      return hello();
    },

    hello,

    count() {
      const count = baggage.get('count') + 1;
      baggage.set('count', count);
      return count;
    },

    friends: () => baggage.get('friends'),
  });
}
