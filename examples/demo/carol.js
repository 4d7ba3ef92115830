// Carol holds no references: she can answer whoever calls her, and reach no one.

import { Far } from '@endo/far';

export function buildRootObject(_vatPowers, { name }) {
  return Far('Carol', {
    getName: () => name,
    greet: (visitor) => `${name} says hello to ${visitor}.`,
  });
}
