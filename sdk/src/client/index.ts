// The control client's public surface.

export { makeControlClient, type ControlClient } from './client.ts';
export type { Dial } from './connection.ts';
export { KernelError } from './error.ts';
export { krefOf, kser, kslot, kunser, type ObjectStandIn, type StandIn } from './marshal.ts';
