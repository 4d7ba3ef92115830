// Exos on the heap: remotables whose arguments and results are checked. They end at a restart;
// those of a durable zone do not.

import { type Guarded, makeExo, type Methods } from '@endo/exo';
import { type InterfaceGuard, makeDefaultInterface } from './patterns.ts';

export { defineExoClass, defineExoClassKit, makeExo } from '@endo/exo';
export type { Guarded } from '@endo/exo';

/** `makeExo` with the behaviour first. Without a guard, a method takes and gives any passable. */
export function makeDefaultExo<Behaviour extends Methods>(
  name: string,
  methods: Behaviour,
  guard: InterfaceGuard = makeDefaultInterface(name),
): Guarded<Behaviour> {
  // A guard that is known only at run time says nothing of the methods' types.
  return makeExo(name, guard as unknown as undefined, methods);
}
