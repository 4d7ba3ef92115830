// The contract host. It installs source, spawns it on terms, and issues an invitation to each seat.
// An invitation is an ERTP payment: its issuer vouches for what it leads to, and it is good once.

import { AmountMath, AssetKind, prepareIssuerKit } from '@agoric/ertp';
import { E, M, makeDefaultExo, makeDurableZone } from 'cooperage/vat';

const InstallationI = M.interface('Installation', {
  getSource: M.call().returns(M.string()),
  spawn: M.callWhen(M.key()).returns(M.recordOf(M.string(), M.remotable('Invitation'))),
});

const HostI = M.interface('ContractHost', {
  install: M.call(M.string()).returns(M.remotable('Installation')),
  getInvitationIssuer: M.call().returns(M.remotable('Issuer')),
  redeem: M.callWhen(M.remotable('Invitation')).returns(M.remotable('Seat')),
});

/** A payment can hold any number of invitations. */
const ExactlyOne = M.splitRecord({ value: [M.record()] });

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const zone = makeDurableZone(baggage);
  const seats = zone.mapStore('seats');
  const invitations = prepareIssuerKit(zone.mapStore('invitations'), 'Invitation', AssetKind.SET);

  function invite(seat, details) {
    const serial = seats.getSize();
    seats.init(serial, seat);
    const amount = AmountMath.make(invitations.brand, harden([{ ...details, serial }]));
    return invitations.mint.mintPayment(amount);
  }

  const install = zone.exoClass('Installation', InstallationI, (source) => ({ source }), {
    getSource() {
      return this.state.source;
    },
    // Each instance gets a vat of its own, so a contract that fails or spins harms no other.
    async spawn(terms) {
      const vatParameters = { source: this.state.source, terms };
      const { root } = await E(baggage.get('vatAdmin')).createVat('contract', { vatParameters });
      const entries = Object.entries(await E(root).getSeats()).map(([role, seat]) => [
        role,
        invite(seat, { installation: this.self, terms, role }),
      ]);
      return Object.fromEntries(entries);
    },
  });

  const host = zone.exo('ContractHost', HostI, {
    install: (source) => install(source),
    getInvitationIssuer: () => invitations.issuer,
    async redeem(invitation) {
      const { value } = await invitations.issuer.burn(invitation, ExactlyOne);
      return seats.get(value[0].serial);
    },
  });

  return makeDefaultExo('HostRoot', {
    open(vatAdmin) {
      baggage.init('vatAdmin', vatAdmin);
      return host;
    },
  });
}
