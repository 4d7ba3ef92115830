// Alice, Bob or Carol of the message patterns. Alice meets the others through `bootstrap` when all
// three are one cluster, and through `meet` when they are placed in any other way.

import { E, Far } from '@endo/far';
import { defineKinds, makePlayer, tools } from '../patterns/player.js';
import { patternGroups } from '../patterns/table.js';

const patterns = Object.assign({}, ...Object.values(patternGroups));

export function buildRootObject() {
  const kinds = defineKinds();
  let others;
  const meet = (roots) => void (others = roots);
  return Far('root', {
    bootstrap: meet,
    meet,
    player: (name, role) => makePlayer(kinds, patterns[name][role]?.(tools)),
    async play(name) {
      const [bob, carol] = await Promise.all(
        ['bob', 'carol'].map((role) => E(others[role]).player(name, role)),
      );
      return patterns[name].alice({ ...tools, bob, carol });
    },
  });
}
