// A circuit relay v2 server. It carries what peers have encrypted for each other, with no limit on
// a circuit's time or data, and dials nobody.

import { circuitRelayServer, type CircuitRelayService } from '@libp2p/circuit-relay-v2';
import type { PeerId } from '@libp2p/interface';
import { startPeer } from './peer.ts';

const MAX_CONNECTIONS = 1000;
/**
 * There is room for more reservations than connections, because a reservation outlasts its
 * connection by up to two hours.
 */
const MAX_RESERVATIONS = 10 * MAX_CONNECTIONS;
const MAX_CIRCUITS_PER_PEER = 300;

export interface Relay {
  peerId: string;
  addresses: string[];
  stop(): Promise<void>;
}

/**
 * libp2p's own renewal leaves a timer running that ends the reservation two hours later, however
 * often it is renewed meanwhile. So the old reservation is removed just before each request is
 * served, and a renewal makes a new one.
 */
function removeReservation({ reservations }: CircuitRelayService, peer: PeerId): void {
  reservations.get(peer)?.signal.clear();
  reservations.delete(peer);
}

export async function startRelay(secret: Uint8Array, listenAddress: string): Promise<Relay> {
  const makeServer = circuitRelayServer({
    reservations: { applyDefaultLimit: false, maxReservations: MAX_RESERVATIONS },
    maxInboundHopStreams: MAX_CIRCUITS_PER_PEER,
    maxOutboundStopStreams: MAX_CIRCUITS_PER_PEER,
  });
  let server: CircuitRelayService;
  const { node, listening } = await startPeer(secret, [listenAddress], {
    connectionManager: { maxConnections: MAX_CONNECTIONS },
    connectionGater: {
      denyInboundRelayReservation(peer) {
        removeReservation(server, peer);
        return false;
      },
    },
    services: { relay: (parts: Parameters<typeof makeServer>[0]) => (server = makeServer(parts)) },
  });
  return { peerId: node.peerId.toString(), addresses: listening, stop: async () => node.stop() };
}
