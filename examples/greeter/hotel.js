// A greeter with rooms. Its two facets share one state: the public one is for anybody, and the
// creator's is for whoever may make changes. All of it is in the zone, so all of it survives restarts.

import { M, makeDefaultExo, makeDurableZone } from 'cooperage/vat';

const RoomI = M.interface('Room', { enter: M.call(M.string()).returns(M.string()) });

const HotelI = {
  publicFacet: M.interface('Hotel', {
    greet: M.call(M.string()).returns(M.string()),
    getRoom: M.call(M.string()).returns(M.remotable('Room')),
  }),
  creatorFacet: M.interface('HotelCreator', {
    setGreeting: M.call(M.string()).returns(),
    addRoom: M.call(M.string()).returns(),
  }),
};

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const zone = makeDurableZone(baggage);
  const rooms = zone.mapStore('rooms');

  const makeRoom = zone.exoClass('Room', RoomI, (label) => ({ label, visits: 0 }), {
    enter(visitor) {
      this.state.visits += 1;
      return `${visitor} is visitor ${this.state.visits} to the ${this.state.label}.`;
    },
  });

  const makeHotel = zone.exoClassKit('Hotel', HotelI, () => ({ greeting: 'Hello' }), {
    publicFacet: {
      greet(visitor) {
        return `${this.state.greeting}, ${visitor}!`;
      },
      getRoom: (label) => rooms.get(label),
    },
    creatorFacet: {
      setGreeting(greeting) {
        this.state.greeting = greeting;
      },
      addRoom: (label) => rooms.init(label, makeRoom(label)),
    },
  });

  const facets = zone.makeOnce('facets', () => makeHotel());
  return makeDefaultExo('HotelRoot', { getFacets: () => facets });
}
