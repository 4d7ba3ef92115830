// The one vat that every side of the benchmark runs. The vat named `a` drives the one named `b`.

import { E, Far } from '@endo/far';

export function buildRootObject(_vatPowers, _parameters, baggage) {
  let other;
  if (!baggage.has('last')) baggage.init('last', 0);
  const root = Far('bench', {
    bootstrap(vats) {
      other = vats.b;
      return root;
    },
    use: (given) => void (other = given),
    echo: (value) => value,
    size: (text) => text.length,
    write: (value) => baggage.set('last', value),
    read: () => baggage.get('last'),
    async sequential(count, method) {
      for (let i = 0; i < count; i += 1) await E(other)[method](i);
    },
    async burst(count) {
      await Promise.all(Array.from({ length: count }, (_, i) => E(other).echo(i)));
    },
    async large(bytes) {
      await E(other).size('x'.repeat(bytes));
    },
    loop(turns) {
      let sum = 0;
      for (let i = 0; i < turns; i += 1) sum = (sum * 31 + i) | 0;
      return sum;
    },
    fill(from, count) {
      for (let i = from; i < from + count; i += 1) baggage.init(`key-${i}`, `value-${i}`);
    },
  });
  return root;
}
