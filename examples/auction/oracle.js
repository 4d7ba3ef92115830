// Publishes a price. The notifier is durable, so those who hold it keep it when this vat restarts.

import { M, makeDefaultExo, makeDurableZone, provideNotifierKit } from 'cooperage/vat';

const OracleI = M.interface('Oracle', {
  getNotifier: M.call().returns(M.remotable('Notifier')),
  setPrice: M.call(M.number()).returns(),
});

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const { notifier, updater } = provideNotifierKit(makeDurableZone(baggage), 'prices');
  return makeDefaultExo(
    'Oracle',
    { getNotifier: () => notifier, setPrice: (price) => updater.updateState(price) },
    OracleI,
  );
}
