// Small things that the tests of services and faults share.

import type { VatStatus } from '../../sdk/src/protocol/index.ts';
import { rootSource } from './bundler.ts';
import type { Kernel } from './client.ts';

/** A vat with a stored count, which `bump()` raises and `count()` reads, besides `methods`. */
export const counterSource = (methods = '', setup = ''): string =>
  rootSource(
    `bump, count: () => baggage.get('count'), ${methods}`,
    `if (!baggage.has('count')) baggage.init('count', 0);
     const bump = () => { baggage.set('count', baggage.get('count') + 1); return baggage.get('count'); };
     ${setup}`,
  );

/** A vat that keeps its services in its baggage, and calls one for `use(name, method, ...args)`. */
export const serviceUserSource = (methods = '', setup = ''): string =>
  rootSource(
    `bootstrap(_, services) { baggage.init('services', services); },
     use: (name, method, ...args) => E(service(name))[method](...args),
     service,
     ${methods}`,
    `const service = (name) => baggage.get('services')[name]; ${setup}`,
  );

export async function vatStatus(kernel: Kernel, id: string): Promise<VatStatus | undefined> {
  return (await kernel.getStatus()).vats.find((vat) => vat.id === id);
}
