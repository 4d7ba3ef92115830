// The bootstrap vat. Once, at launch, it is given the root object of every vat in cluster.json.

import { E, makeDefaultExo } from 'cooperage/vat';

export function buildRootObject(_vatPowers, { guest }) {
  return makeDefaultExo('Main', {
    bootstrap: ({ greeter }) => E(greeter).greet(guest),
  });
}
