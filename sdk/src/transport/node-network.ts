// The entry point of all the code that uses libp2p under Node. It is built into one bundle, which
// loads far sooner than its hundreds of modules would, and contains the releases of libp2p that
// were tested on Node 20.

export { startTransport } from './libp2p-transport.ts';
export { startRelay } from './relay.ts';
