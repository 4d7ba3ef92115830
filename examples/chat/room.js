// A room gives each member a voice that speaks under that member's name and no other. It does not
// know which members are on other machines: the kernel keeps their lines while they are offline.

import { E, Fail, M } from 'cooperage/vat';

const NameShape = M.string({ stringLengthLimit: 40 });
const TextShape = M.string({ stringLengthLimit: 2000 });

const VoiceI = M.interface('Voice', { say: M.call(TextShape).returns() });
const RoomI = M.interface('Room', {
  enter: M.call(NameShape, M.remotable('Ear')).returns(M.remotable('Voice')),
});

export function provideRoom(zone) {
  const ears = zone.mapStore('ears');

  function announce(line) {
    for (const ear of ears.values()) E.sendOnly(ear).hear(line);
  }

  const makeVoice = zone.exoClass('Voice', VoiceI, (name) => ({ name }), {
    say(text) {
      announce(`${this.state.name}: ${text}`);
    },
  });

  return zone.exo('Room', RoomI, {
    enter(name, ear) {
      !ears.has(name) || Fail`somebody in this room has that name already`;
      ears.init(name, ear);
      announce(`${name} has come in.`);
      return makeVoice(name);
    },
  });
}
