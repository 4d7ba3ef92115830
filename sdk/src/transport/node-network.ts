// The entry point of all that uses libp2p under Node. It is one bundle, which loads far sooner than
// its hundreds of modules would, and holds the releases that were tested on Node 20.

export { startTransport } from './libp2p-transport.ts';
export { startRelay } from './relay.ts';
