// Eventual sends, plain remotables and promises: all that the smallest vat needs.

export { E, Far, getInterfaceOf, passStyleOf } from '@endo/far';
export type { ERef } from '@endo/far';
export { makePromiseKit } from '@endo/promise-kit';
export type { PromiseKit } from '@endo/promise-kit';
