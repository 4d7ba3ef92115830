// Starts a libp2p node, for a kernel or for a relay. Neither dials anything of its own accord:
// libp2p's dial queue refuses every address, and the node keeps no address that a peer tells it.

import './with-resolvers.ts';
import { noise } from '@chainsafe/libp2p-noise';
import { yamux } from '@chainsafe/libp2p-yamux';
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys';
import { type Identify, identify } from '@libp2p/identify';
import type { Libp2p, PrivateKey } from '@libp2p/interface';
import type { TransportManager } from '@libp2p/interface-internal';
import { webSockets } from '@libp2p/websockets';
import { CODE_P2P, multiaddr } from '@multiformats/multiaddr';
import { createLibp2p, type Libp2pOptions } from 'libp2p';
import { messageOf } from '../protocol/index.ts';

/** How much a peer may send on one stream before it has been read. */
const MAX_WINDOW_BYTES = 2 ** 20;
/** How long to wait for a peer. The time is generous, since a busy kernel answers late. */
export const PATIENCE_MS = 20_000;
const MAX_HANDSHAKES = 100;

export interface Peer {
  node: Libp2p<{ identify: Identify }>;
  /** The manager's `dial` uses exactly the address given, and always makes a new connection. */
  transports: TransportManager;
  /** The addresses that the node listens on, with their actual ports and this peer's id. */
  listening: string[];
}

type Additions = Pick<
  Libp2pOptions,
  'transports' | 'services' | 'connectionGater' | 'connectionManager'
>;

const LISTEN_FAULTS = {
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: "the address is not one of this computer's",
  EACCES: 'this user may not open the port',
};

async function listen(transports: TransportManager, address: string): Promise<void> {
  try {
    // libp2p would accept a TLS address, and listen on it with no certificate.
    if (/\/tcp\/\d+\/(wss|tls)/.test(address)) throw new Error('use /ws, and a proxy for TLS');
    await transports.listen([multiaddr(address)]);
  } catch (cause) {
    // libp2p's message gives advice on its own options, then the address and the stack of the real
    // error. Only the real error is kept.
    const told = messageOf(cause);
    const known = Object.entries(LISTEN_FAULTS).find(([code]) => told.includes(code));
    const fault = known?.[1] ?? /Error: (.*)/.exec(told)?.[1] ?? told;
    throw new Error(`cannot listen on ${address}: ${fault}`, { cause });
  }
}

export async function startPeer(
  secret: Uint8Array,
  listenAddresses: string[],
  added: Additions,
): Promise<Peer> {
  let transports!: TransportManager;
  const node = await createLibp2p({
    // The key's type comes from a later @libp2p/interface, but the key itself is the same.
    privateKey: (await generateKeyPairFromSeed('Ed25519', secret)) as unknown as PrivateKey,
    nodeInfo: { userAgent: 'cooperage' },
    transports: [webSockets(), ...(added.transports ?? [])],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux({ maxStreamWindowSize: MAX_WINDOW_BYTES })],
    connectionGater: {
      denyDialMultiaddr: () => true,
      filterMultiaddrForPeer: () => false,
      ...added.connectionGater,
    },
    connectionManager: {
      reconnectRetries: 0,
      maxIncomingPendingConnections: MAX_HANDSHAKES,
      // This limits the connections from one address in one second. Behind a proxy, or on loopback,
      // all peers have the same address.
      inboundConnectionThreshold: MAX_HANDSHAKES,
      inboundUpgradeTimeout: PATIENCE_MS,
      ...added.connectionManager,
    },
    connectionMonitor: { pingTimeout: { minTimeout: PATIENCE_MS } },
    services: {
      ...added.services,
      identify: identify({ runOnConnectionOpen: false }),
      // libp2p shows its components only to a service, so this service exists to get one of them.
      parts(parts: { transportManager: TransportManager }) {
        transports = parts.transportManager;
        return {};
      },
    },
  });
  try {
    for (const address of listenAddresses) await listen(transports, address);
  } catch (error) {
    await node.stop();
    throw error;
  }
  const listening = transports
    .getAddrs()
    .map(
      (address) => `${address.decapsulateCode(CODE_P2P).toString()}/p2p/${node.peerId.toString()}`,
    );
  return { node, transports, listening };
}
