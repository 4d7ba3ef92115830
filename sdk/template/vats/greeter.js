// A vat with state. Its variables are lost at a restart or an upgrade; its baggage is not.

import { makeDefaultExo } from 'cooperage/vat';

export function buildRootObject(_vatPowers, _parameters, baggage) {
  if (!baggage.has('visits')) baggage.init('visits', 0);

  return makeDefaultExo('Greeter', {
    greet(guest) {
      const visits = baggage.get('visits') + 1;
      baggage.set('visits', visits);
      return `Hello, ${guest}. You are visitor ${visits}.`;
    },
  });
}
