// What a kernel's libp2p node and a relay's have in common. Neither dials anything of its own
// accord: libp2p's dial queue is shut, and it keeps no address that another peer tells it.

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
/** Generous, since a busy kernel answers late. */
export const PATIENCE_MS = 20_000;
const MAX_HANDSHAKES = 100;

export interface Peer {
  node: Libp2p<{ identify: Identify }>;
  /** Dials exactly the address given, and always makes a new connection. */
  transports: TransportManager;
  /** With the ports that were given, and this peer's id. */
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
    // libp2p would listen, with no certificate.
    if (/\/tcp\/\d+\/(wss|tls)/.test(address)) throw new Error('use /ws, and a proxy for TLS');
    await transports.listen([multiaddr(address)]);
  } catch (cause) {
    // libp2p gives advice on its own options, then the address and the stack of the real error.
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
    // Its types come from a later @libp2p/interface, and the key is the same.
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
      // For each address and second. Behind a proxy, or on loopback, all peers have the same one.
      inboundConnectionThreshold: MAX_HANDSHAKES,
      inboundUpgradeTimeout: PATIENCE_MS,
      ...added.connectionManager,
    },
    connectionMonitor: { pingTimeout: { minTimeout: PATIENCE_MS } },
    services: {
      ...added.services,
      identify: identify({ runOnConnectionOpen: false }),
      // libp2p shows its parts only to a service.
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
