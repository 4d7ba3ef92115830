// A vat that runs whatever code a test sends it.

import { makeExo } from '@endo/exo';
import { E, Far } from '@endo/far';
import { M } from '@endo/patterns';

export function buildRootObject(powers, parameters, baggage) {
  const scope = { E, Far, M, makeExo, powers, parameters, baggage, kept: {} };
  return Far('Probe', {
    echo: (value) => value,
    explode() {
      throw new RangeError('boom', { cause: new Error('fuse') });
    },
    run(source, a, b) {
      const make = Function(...Object.keys(scope), `return async (a, b) => { ${source}\n}`);
      return make(...Object.values(scope))(a, b);
    },
  });
}
