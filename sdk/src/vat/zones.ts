// Zones make exos, kinds and stores that all last equally long. Code that is given a zone works the
// same whether that is durable, virtual or on the heap.

export type { Zone } from '@agoric/zone';
export { makeDurableZone } from '@agoric/zone/durable.js';
export { makeHeapZone } from '@agoric/zone/heap.js';
export { makeVirtualZone } from '@agoric/zone/virtual.js';
