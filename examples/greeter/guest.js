// The guest is given the public facet, and can do what that offers and no more.

import { E, makeDefaultExo } from 'cooperage/vat';

export function buildRootObject(_vatPowers, { name }) {
  return makeDefaultExo('Guest', {
    // The room is used before its promise settles, which saves a round trip.
    visit: (hotel) =>
      Promise.all([E(hotel).greet(name), E(E(hotel).getRoom('library')).enter(name)]),

    meddle: (hotel) =>
      E(hotel)
        .setGreeting('Go away')
        .then(
          () => `${name} changed the greeting.`,
          () => `${name} cannot change the greeting: the public facet has no such method.`,
        ),
  });
}
