// A relay that owes nothing to Cooperage: js-libp2p's own, as it comes, in the test's process. It
// cuts a circuit after 128 KiB or two minutes, unless it is given other limits.

import '../../sdk/src/transport/with-resolvers.ts';
import { noise } from '@chainsafe/libp2p-noise';
import { yamux } from '@chainsafe/libp2p-yamux';
import { circuitRelayServer, type CircuitRelayServerInit } from '@libp2p/circuit-relay-v2';
import { identify } from '@libp2p/identify';
import { webSockets } from '@libp2p/websockets';
import { createLibp2p } from 'libp2p';

export async function startStandardRelay(reservations?: CircuitRelayServerInit['reservations']) {
  let circuitCount = 0;
  const node = await createLibp2p({
    addresses: { listen: ['/ip4/127.0.0.1/tcp/0/ws'] },
    transports: [webSockets()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionGater: {
      denyOutboundRelayedConnection() {
        circuitCount += 1;
        return false;
      },
    },
    services: { identify: identify(), relay: circuitRelayServer({ reservations }) },
  });
  return {
    address: node.getMultiaddrs()[0]!.toString(),
    server: node.services.relay,
    countCircuits: () => circuitCount,
    stop: async () => node.stop(),
  };
}
