// Keeps a reservation on one relay, so that peers can dial through it. libp2p alone gives up on a
// relay that is down at the start, and does not reserve again on one that comes back.

import { RELAY_V2_HOP_CODEC } from '@libp2p/circuit-relay-v2';
import type { Connection, PeerId } from '@libp2p/interface';
import type { RelayStatus } from '../generated/kernel.ts';
import { type Dialer, explainDialFailure } from './dialer.ts';
import { PATIENCE_MS, type Peer } from './peer.ts';
import { pause, withDeadline } from './waiting.ts';

const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;
const RENEW_MS = 30_000;

/** The circuit transport's own, which its types hide. It asks the relay only if the last has aged. */
export interface Reservations {
  addRelay(relay: PeerId, type: 'configured'): Promise<unknown>;
}

export interface RelayKeeping {
  node: Peer['node'];
  dialer: Dialer;
  reservations: Reservations;
  stopped: AbortSignal;
}

/** Doubles with each failure. Half of it is random, so a relay's clients do not return all at once. */
export function retryDelayMs(failures: number): number {
  return Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS) * (1 - Math.random() / 2);
}

/** Returns when the connection has closed, and throws if the relay refuses. */
async function holdReservation(
  { node, reservations, stopped }: RelayKeeping,
  connection: Connection,
  onReserved: (isRenewal: boolean) => void,
): Promise<void> {
  const over = new AbortController();
  const finish = () => over.abort(new Error('the connection closed'));
  const onClose = ({ detail }: CustomEvent<Connection>) => detail.id === connection.id && finish();
  node.addEventListener('connection:close', onClose);
  stopped.addEventListener('abort', finish);
  try {
    // A peer that once refuses the protocol is never asked again, so it is first asked what it is.
    const { protocols } = await withDeadline(PATIENCE_MS, over.signal, (signal) =>
      node.services.identify.identify(connection, { signal }),
    );
    if (!protocols.includes(RELAY_V2_HOP_CODEC)) throw new Error('that peer is not a relay');
    for (let isRenewal = false; !over.signal.aborted; isRenewal = true) {
      await withDeadline(PATIENCE_MS, over.signal, () =>
        reservations.addRelay(connection.remotePeer, 'configured'),
      );
      onReserved(isRenewal);
      await pause(RENEW_MS, over.signal);
    }
  } finally {
    node.removeEventListener('connection:close', onClose);
    stopped.removeEventListener('abort', finish);
  }
}

/** Never rejects, and ends when the transport stops. */
export async function keepRelay(
  keeping: RelayKeeping,
  address: string,
  report: (status: RelayStatus) => void,
): Promise<void> {
  const { dialer, stopped } = keeping;
  let failures = 0;
  while (!stopped.aborted) {
    let cause = 'the connection closed';
    try {
      await holdReservation(keeping, await dialer.reachRelay(address), (isRenewal) => {
        // Only a connection that has lasted ends the backoff, or a relay in a crash loop would.
        if (isRenewal) failures = 0;
        else report({ address, state: 'connected', cause: null });
      });
    } catch (error) {
      cause = explainDialFailure(error);
    }
    report({ address, state: 'waiting', cause });
    await pause(retryDelayMs(failures++), stopped);
    report({ address, state: 'connecting', cause });
  }
}
