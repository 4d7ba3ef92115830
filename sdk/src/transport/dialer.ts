// Opens connections, to relays and through them, by the addresses given and no others. A peer's
// addresses are tried a moment apart, so that one that never answers does not delay the rest.

import type { Connection } from '@libp2p/interface';
import { multiaddr } from '@multiformats/multiaddr';
import { messageOf } from '../protocol/index.ts';
import { PATIENCE_MS, type Peer } from './peer.ts';
import { pause, whileWanted, withDeadline } from './waiting.ts';

const CIRCUIT = '/p2p-circuit';
const HEAD_START_MS = 500;

export const peerIdIn = (address: string): string => address.slice(address.lastIndexOf('/') + 1);

export interface Dialer {
  /** Returns the open connection to a relay, or dials it. All circuits share that connection. */
  reachRelay(address: string): Promise<Connection>;
  /** Opens a connection to a peer, and never reuses an existing one. */
  reachPeer(addresses: string[], signal: AbortSignal): Promise<Connection>;
}

export function explainDialFailure(error: unknown): string {
  const told = messageOf(error);
  if (told.startsWith('Could not connect to')) return 'nothing answers there';
  if (told.endsWith('NO_RESERVATION')) return 'the peer is not connected to this relay';
  if (told.includes('does not match expected remote identity')) return 'another peer answers there';
  return told;
}

export function makeDialer({ node, transports }: Peer, stopped: AbortSignal): Dialer {
  const relaysDialled = new Map<string, Promise<Connection>>();

  async function connect(address: string, signal: AbortSignal): Promise<Connection> {
    const connection = await transports.dial(multiaddr(address), { signal });
    if (connection.remotePeer.toString() !== peerIdIn(address)) {
      const impostor = new Error('another peer answers there');
      connection.abort(impostor);
      throw impostor;
    }
    return connection;
  }

  async function reachRelay(address: string): Promise<Connection> {
    const open = node
      .getConnections()
      .find((it) => it.status === 'open' && it.remotePeer.toString() === peerIdIn(address));
    if (open) return open;
    const dialled =
      relaysDialled.get(address) ??
      withDeadline(PATIENCE_MS, stopped, (signal) => connect(address, signal)).finally(() =>
        relaysDialled.delete(address),
      );
    relaysDialled.set(address, dialled);
    return dialled;
  }

  async function reachBy(address: string, signal: AbortSignal): Promise<Connection> {
    const [first = address, rest] = address.split(CIRCUIT);
    try {
      if (rest !== undefined) await whileWanted(reachRelay(first), signal);
      return await connect(address, signal);
    } catch (cause) {
      throw new Error(`${explainDialFailure(cause)} (${first.replace(/\/p2p\/.*/, '')})`, {
        cause,
      });
    }
  }

  async function reachPeer(addresses: string[], signal: AbortSignal): Promise<Connection> {
    const isRelayed = (address: string) => Number(address.includes(CIRCUIT));
    const attempts: Promise<Connection>[] = [];
    // Each attempt has a controller of its own, since libp2p goes on listening to the signal of a
    // dial that has succeeded.
    const undecided = new Set<AbortController>();
    const giveUp = () => undecided.forEach((attempt) => attempt.abort());
    let winner: Connection | undefined;

    async function attempt(address: string): Promise<Connection> {
      const own = new AbortController();
      undecided.add(own);
      const connection = await reachBy(address, own.signal).finally(() => undecided.delete(own));
      if (winner || signal.aborted) connection.abort(new Error('it is no longer needed'));
      winner ??= connection;
      giveUp();
      return winner;
    }

    signal.addEventListener('abort', giveUp);
    for (const address of addresses.toSorted((a, b) => isRelayed(a) - isRelayed(b))) {
      if (winner || signal.aborted) break;
      const latest = attempt(address);
      attempts.push(latest);
      const enough = [Promise.any(attempts), latest, pause(HEAD_START_MS, signal)];
      await Promise.race(enough).catch(() => undefined);
    }
    try {
      return await Promise.any(attempts);
    } catch (cause) {
      const faults = (cause as AggregateError).errors.map(messageOf);
      throw new Error(faults.join('; ') || 'no address was tried', { cause });
    } finally {
      signal.removeEventListener('abort', giveUp);
    }
  }

  return { reachRelay, reachPeer };
}
