// A circuit relay v2 server. It carries what peers have encrypted for each other, with no limit on
// a circuit's time or data, and dials nobody.

import { circuitRelayServer } from '@libp2p/circuit-relay-v2';
import { startPeer } from './peer.ts';

const MAX_CONNECTIONS = 1000;
/** A reservation outlasts its connection, by up to two hours. */
const MAX_RESERVATIONS = 10 * MAX_CONNECTIONS;
const MAX_CIRCUITS_PER_PEER = 300;

export interface Relay {
  peerId: string;
  addresses: string[];
  stop(): Promise<void>;
}

export async function startRelay(secret: Uint8Array, listenAddress: string): Promise<Relay> {
  const { node, listening } = await startPeer(secret, [listenAddress], {
    connectionManager: { maxConnections: MAX_CONNECTIONS },
    services: {
      relay: circuitRelayServer({
        reservations: { applyDefaultLimit: false, maxReservations: MAX_RESERVATIONS },
        maxInboundHopStreams: MAX_CIRCUITS_PER_PEER,
        maxOutboundStopStreams: MAX_CIRCUITS_PER_PEER,
      }),
    },
  });
  return { peerId: node.peerId.toString(), addresses: listening, stop: async () => node.stop() };
}
