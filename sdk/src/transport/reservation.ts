// Keeps a reservation on one relay, so that peers can dial through it. libp2p alone gives up on a
// relay that is down at the start, and does not reserve again on one that comes back.

import { RELAY_V2_HOP_CODEC } from '@libp2p/circuit-relay-v2';
import type { Connection } from '@libp2p/interface';
import { messageOf, type RelayStatus } from '../protocol/index.ts';
import type { Reserve } from './circuits.ts';
import { type Dialer, explainDialFailure } from './dialer.ts';
import { PATIENCE_MS, type Peer } from './peer.ts';
import { pause, withDeadline } from './waiting.ts';

const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;
/**
 * A relay on js-libp2p ends a reservation one lifetime after its first renewal, whatever renewals
 * follow, and the next request makes a new one. This period is short enough that a peer which is
 * redeeming a URL during that gap is still trying when the gap ends.
 */
const RENEW_MS = 15_000;
/**
 * The period for a relay that has refused a renewal. A relay on rust-libp2p allows each peer one
 * renewal in two minutes.
 */
const SLOW_RENEW_MS = 5 * 60_000;
const SOONEST_RENEW_MS = 2000;

export interface RelayKeeping {
  node: Peer['node'];
  dialer: Dialer;
  reserve: Reserve;
  stopped: AbortSignal;
}

/**
 * The delay doubles with each failure. Half of it is random, so that a relay's clients do not all
 * return at once.
 */
export function retryDelayMs(failures: number): number {
  return Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS) * (1 - Math.random() / 2);
}

/**
 * A relay tells when a reservation expires by its own clock, and never tells what that clock reads.
 * So the expiry can bring a renewal forward, but it cannot be trusted to put one off.
 */
function renewalDelayMs(expiryMs: number, longestMs: number): number {
  const leftMs = expiryMs - Date.now();
  return leftMs > 0 ? Math.min(Math.max(leftMs / 2, SOONEST_RENEW_MS), longestMs) : longestMs;
}

/** Renews a reservation until the connection closes, and throws if the relay refuses. */
async function keepReservation(
  { node, reserve, stopped }: RelayKeeping,
  connection: Connection,
  renewMs: number,
  onReserved: (isRenewal: boolean) => void,
): Promise<void> {
  const over = new AbortController();
  const finish = () => over.abort(new Error('the connection closed'));
  const onClose = ({ detail }: CustomEvent<Connection>) => detail.id === connection.id && finish();
  node.addEventListener('connection:close', onClose);
  stopped.addEventListener('abort', finish);
  try {
    // libp2p never again asks a peer that has once refused the relay protocol, so the peer is first
    // asked which protocols it speaks.
    const { protocols } = await withDeadline(PATIENCE_MS, over.signal, (signal) =>
      node.services.identify.identify(connection, { signal }),
    );
    if (!protocols.includes(RELAY_V2_HOP_CODEC)) throw new Error('that peer is not a relay');
    for (let isRenewal = false; !over.signal.aborted; isRenewal = true) {
      const relay = connection.remotePeer;
      const expiryMs = await withDeadline(PATIENCE_MS, over.signal, () => reserve(relay));
      // When libp2p has too many connections, it closes those to peers with no tag first.
      await node.peerStore.merge(relay, { tags: { 'cooperage-relay': { value: 1 } } });
      onReserved(isRenewal);
      await pause(renewalDelayMs(expiryMs, renewMs), over.signal);
    }
  } finally {
    node.removeEventListener('connection:close', onClose);
    stopped.removeEventListener('abort', finish);
  }
}

/** Keeps a reservation on the relay at `address` until the transport stops. It never rejects. */
export async function keepRelay(
  keeping: RelayKeeping,
  address: string,
  report: (status: RelayStatus) => void,
): Promise<void> {
  const { dialer, stopped } = keeping;
  let failures = 0;
  let renewMs = RENEW_MS;
  while (!stopped.aborted) {
    let cause = 'the connection closed';
    const reservation = { wasGranted: false };
    try {
      await keepReservation(keeping, await dialer.reachRelay(address), renewMs, (isRenewal) => {
        reservation.wasGranted = true;
        // Only a connection that lasts until a renewal resets the backoff. Otherwise a relay in a
        // crash loop would reset it at each start.
        if (isRenewal) failures = 0;
        else report({ address, state: 'connected', cause: null });
      });
    } catch (error) {
      cause = explainDialFailure(error);
      const wasRefused = messageOf(error).startsWith('reservation failed with status');
      if (reservation.wasGranted && wasRefused) renewMs = SLOW_RENEW_MS;
    }
    report({ address, state: 'waiting', cause });
    await pause(retryDelayMs(failures++), stopped);
    report({ address, state: 'connecting', cause });
  }
}
