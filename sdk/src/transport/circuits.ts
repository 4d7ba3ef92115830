// libp2p's circuit transport, with its renewal of reservations turned off. libp2p compares a
// reservation's expiry, which is a time on the relay's clock, with this computer's clock. It then
// renews too late if the relay's clock is ahead, and fails to reserve if that is far behind. So
// here libp2p only sends the requests, and reservation.ts decides when.

import { circuitRelayTransport } from '@libp2p/circuit-relay-v2';
import type { PeerId } from '@libp2p/interface';
import { PATIENCE_MS } from './peer.ts';

/** The parts of the transport's reservation store that are used here, which its types hide. */
interface ReservationStore {
  addRelay(
    relay: PeerId,
    type: 'configured',
  ): Promise<{ details: { reservation: { expire: bigint } } }>;
  cancelReservations(): void;
  hasReservation(relay: PeerId): boolean;
  peerStore: { all(): Promise<unknown[]>; merge(): Promise<unknown> };
}

/** Asks a connected relay for a reservation. Resolves to its expiry in ms, on the relay's clock. */
export type Reserve = (relay: PeerId) => Promise<number>;

type MakeTransport = ReturnType<typeof circuitRelayTransport>;

/** `reserve` may be called once libp2p has been started with `transport`. */
export function makeCircuits(): { transport: MakeTransport; reserve: Reserve } {
  const makeTransport = circuitRelayTransport({
    reservationCompletionTimeout: PATIENCE_MS,
    // libp2p drops a queued reservation when the one before it succeeds, so none may queue.
    reservationConcurrency: Infinity,
  });
  let store: ReservationStore;
  return {
    transport(parts) {
      const transport = makeTransport(parts);
      store = (transport as unknown as { reservationStore: ReservationStore }).reservationStore;
      // The store uses the peer store only to tag a relay until its reservation expires, and that
      // throws if the expiry seems to have passed.
      store.peerStore = { all: () => Promise.resolve([]), merge: () => Promise.resolve() };
      // Without this, each incoming circuit would make the transport ask for a reservation itself.
      store.hasReservation = () => true;
      return transport;
    },
    async reserve(relay) {
      const { details } = await store.addRelay(relay, 'configured');
      // This makes libp2p forget the reservation, so that the next call asks again. The relay keeps
      // it.
      store.cancelReservations();
      return Number(details.reservation.expire) * 1000;
    },
  };
}
