// One person's end of a chat. The host shares a room by an ocap URL, and a guest redeems that. The
// room, the voice and the ear are all durable, so the chat carries on after either browser restarts.

import { E, Fail, M, makeDefaultExo, makeDurableZone } from 'cooperage/vat';
import { provideRoom } from './room.js';

const EarI = M.interface('Ear', { hear: M.call(M.string()).returns() });

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const zone = makeDurableZone(baggage);
  const kept = zone.mapStore('kept');
  const lines = zone.mapStore('lines');
  const ownRoom = provideRoom(zone.subZone('room'));

  const ear = zone.exo('Ear', EarI, {
    hear(line) {
      lines.init(lines.getSize(), line);
      console.log(line);
    },
  });

  async function enter(room, name) {
    !kept.has('voice') || Fail`you are in a room already`;
    kept.init('voice', await E(room).enter(name, ear));
  }

  return makeDefaultExo('Chat', {
    bootstrap(_vats, services) {
      kept.addAll(harden(Object.entries(services)));
      return 'Turn remote comms on in the Network tab. Then send host("Ada") here, and join(url, "Bo") in another browser.';
    },
    async host(name) {
      const url = await E(kept.get('ocapURLIssuerService')).issue(ownRoom);
      await enter(ownRoom, name);
      return url;
    },
    join: (url, name) => enter(E(kept.get('ocapURLRedemptionService')).redeem(url), name),
    say(text) {
      kept.has('voice') || Fail`first host a room, or join one`;
      // Not waited for, since the host may be offline for days.
      E(kept.get('voice'))
        .say(text)
        .catch((error) => console.error('not said:', error));
    },
    getTranscript: () => [...lines.values()],
  });
}
