// Finds what the objects that a crank exports call themselves, for a debugger to show. This is done
// here because the kernel does not read message bodies.

import type { CapData, Syscall, VRef } from '#protocol';

/**
 * Matches the first mention of a slot, which has its interface name. A quote after a backslash is
 * not matched, since it is inside another string.
 */
const NAMED_SLOT = /(?<!\\)"\$(\d+)\.(?:Alleged: )?([^"\\]{1,80})/g;

const isExport = (vref: VRef | undefined): vref is VRef => vref?.startsWith('o+') === true;

function valuesOf(syscall: Syscall): CapData<VRef>[] {
  if ('send' in syscall) return [syscall.send.methargs];
  return 'resolve' in syscall ? syscall.resolve.map(([, , value]) => value) : [];
}

export function exportedInterfaces(syscalls: Syscall[]): [VRef, string][] {
  const found: [VRef, string][] = [];
  for (const { body, slots } of syscalls.flatMap(valuesOf)) {
    if (!slots.some(isExport)) continue;
    for (const [, position, name = ''] of body.matchAll(NAMED_SLOT)) {
      const vref = slots[Number(position)];
      if (isExport(vref)) found.push([vref, name]);
    }
  }
  return found;
}
