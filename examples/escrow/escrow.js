// The escrow contract: either both parties get what the other put in, or each gets its own back.
// The host is sent this function's text, so it can use nothing from outside but its argument.

export function escrow({ E, zone, terms }) {
  const purses = zone.mapStore('purses');
  const paid = zone.setStore('paid');
  const record = zone.mapStore('record');

  let announce;
  const outcome = new Promise((resolve) => (announce = resolve));
  if (record.has('outcome')) announce(record.get('outcome'));

  // The first outcome stands.
  function settle(result) {
    if (record.has('outcome')) return;
    record.init('outcome', result);
    announce(result);
  }

  // Only the issuer can tell whether a payment is good. This hears its answer even after a restart.
  const depositWatcher = zone.exo('DepositWatcher', undefined, {
    onFulfilled(_amount, role) {
      paid.add(role);
      if (paid.getSize() === 2) settle('swapped');
    },
    onRejected: () => settle('refunded'),
  });

  const makeSeat = zone.exoClass('Seat', undefined, (role, other) => ({ role, other }), {
    async offer(payment) {
      const { role } = this.state;
      const { issuer, amount } = terms[role];
      const purse = await E(issuer).makeEmptyPurse();
      if (purses.has(role)) throw Error(`the ${role} has already made an offer`);
      // Too late: the payment is not touched.
      if (record.has('outcome')) return false;
      purses.init(role, purse);
      // The deposit takes the payment out of the party's hands, and only if the amount is exact.
      zone.watchPromise(E(purse).deposit(payment, amount), depositWatcher, role);
      return true;
    },

    cancel: () => settle('refunded'),

    // A purse, so that asking again after a restart is harmless.
    async getPayout() {
      const { role, other } = this.state;
      const from = (await outcome) === 'swapped' ? other : role;
      return purses.has(from) ? purses.get(from) : E(terms[from].issuer).makeEmptyPurse();
    },
  });

  return zone.makeOnce('seats', () =>
    harden({ seller: makeSeat('seller', 'buyer'), buyer: makeSeat('buyer', 'seller') }),
  );
}
