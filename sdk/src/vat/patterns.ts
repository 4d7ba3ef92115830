// Patterns, which describe values, and the guards that an exo's methods are checked against.

import { getCopyMapEntries, getInterfaceGuardPayload, M } from '@endo/patterns';
import type { InterfaceGuard, MethodGuard } from '@endo/patterns';

export { M, matches, mustMatch } from '@endo/patterns';
export type { InterfaceGuard, MethodGuard, Pattern } from '@endo/patterns';

type MethodGuards = Record<PropertyKey, MethodGuard>;

/** An interface that allows any method, so long as its arguments and result are passable. */
export const makeDefaultInterface = (name: string): InterfaceGuard =>
  M.interface(name, {}, { defaultGuards: 'passable' });

/**
 * The methods of `base` and those in `guards`, which replace any of the same name. Methods that
 * neither lists are treated as `base` treats them.
 */
export function extendInterface<Base extends MethodGuards, Added extends MethodGuards>(
  base: InterfaceGuard<Base>,
  name: string,
  guards: Added,
): InterfaceGuard<Omit<Base, keyof Added> & Added> {
  const { methodGuards, symbolMethodGuards, defaultGuards, sloppy } =
    getInterfaceGuardPayload(base);
  const bySymbol = symbolMethodGuards && Object.fromEntries(getCopyMapEntries(symbolMethodGuards));
  const all = { ...methodGuards, ...bySymbol, ...guards };
  return M.interface(name, all as Omit<Base, keyof Added> & Added, { defaultGuards, sloppy });
}
