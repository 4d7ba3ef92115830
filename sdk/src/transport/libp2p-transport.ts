// The transport, on js-libp2p. It is bundled by itself, and a host loads it only when remote comms
// are turned on. Which addresses may be dialled is the kernel's decision.

import { setMaxListeners } from '@libp2p/interface';
import { messageOf, type RelayStatus, type StartTransport } from '../protocol/index.ts';
import { makeCircuits } from './circuits.ts';
import { makeDialer, peerIdIn } from './dialer.ts';
import { type Peer, startPeer } from './peer.ts';
import { makePipe } from './pipe.ts';
import { keepRelay } from './reservation.ts';
import { whileWanted } from './waiting.ts';

const IDLE_MS = 30_000;

/** Closes idle connections, such as one to another kernel's relay that carries no circuit. */
function closeUnusedConnections(node: Peer['node'], kept: Set<string>): void {
  for (const connection of node.getConnections()) {
    const { streams, timeline, remotePeer } = connection;
    const isUnused = streams.length === 0 && Date.now() - timeline.open > IDLE_MS;
    if (isUnused && !kept.has(remotePeer.toString())) connection.abort(new Error('it is unused'));
  }
}

export const startTransport: StartTransport = async (settings, events) => {
  const { protocol, maxFrameBytes } = settings;
  const relayIds = new Set(settings.relays.map(peerIdIn));
  const stopping = new AbortController();
  const stopped = stopping.signal;
  setMaxListeners(Infinity, stopped);

  const { transport, reserve } = makeCircuits();
  const peer = await startPeer(Uint8Array.from(settings.secret), settings.listenAddresses, {
    transports: [transport],
    connectionGater: { denyInboundRelayedConnection: (relay) => !relayIds.has(relay.toString()) },
  });
  const { node, listening } = peer;
  const dialer = makeDialer(peer, stopped);

  const relays = settings.relays.map((address): RelayStatus => ({
    address,
    state: 'connecting',
    cause: null,
  }));
  function announce(): void {
    if (!stopped.aborted) events.onState({ relays: [...relays], listening });
  }

  await node.handle(
    protocol,
    ({ connection, stream }) => {
      if (!stopped.aborted) events.onPipe(makePipe(connection, stream, maxFrameBytes));
    },
    { runOnLimitedConnection: true, maxInboundStreams: 1 },
  );
  announce();
  settings.relays.forEach((address, index) => {
    void keepRelay({ node, dialer, reserve, stopped }, address, (status) => {
      relays[index] = status;
      announce();
    });
  });
  const sweeper = setInterval(() => closeUnusedConnections(node, relayIds), IDLE_MS);

  return {
    async dial(_peerId, addresses, signal) {
      stopped.throwIfAborted();
      const connection = await dialer.reachPeer(addresses, signal);
      try {
        stopped.throwIfAborted();
        const opening = connection.newStream(protocol, { runOnLimitedConnection: true });
        return makePipe(connection, await whileWanted(opening, signal), maxFrameBytes);
      } catch (cause) {
        const isStranger = cause instanceof Error && cause.name === 'UnsupportedProtocolError';
        const fault = isStranger ? `it does not speak ${protocol}` : messageOf(cause);
        const error = new Error(fault, { cause });
        connection.abort(error);
        throw error;
      }
    },
    async stop() {
      const reason = new Error('remote comms have stopped');
      stopping.abort(reason);
      clearInterval(sweeper);
      // An orderly close would wait for peers that may never answer.
      for (const connection of node.getConnections()) connection.abort(reason);
      await node.stop();
    },
  };
};
