// What the transport's tests share: real libp2p nodes on loopback, which end with their test.

import { randomBytes } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { expect, onTestFinished, vi } from 'vitest';
import type { Pipe, TransportSettings, TransportState } from '../../src/protocol/index.ts';
import { peerIdIn } from '../../src/transport/dialer.ts';
import { startTransport } from '../../src/transport/libp2p-transport.ts';
import { startRelay } from '../../src/transport/relay.ts';

export const ANY_PORT = '/ip4/127.0.0.1/tcp/0/ws';
export const FRAME_BYTES = 32 * 1024;
const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 60_000 });
export const withoutId = (address: string) => address.replace(/\/p2p\/\w+$/, '');

export async function start(settings: Partial<TransportSettings> = {}) {
  const pipes = new EventEmitter();
  const states: TransportState[] = [];
  const transport = await startTransport(
    {
      secret: [...randomBytes(32)],
      protocol: '/test/1',
      relays: [],
      listenAddresses: [ANY_PORT],
      maxFrameBytes: FRAME_BYTES,
      ...settings,
    },
    { onPipe: (pipe) => pipes.emit('pipe', pipe), onState: (state) => states.push(state) },
  );
  onTestFinished(() => transport.stop());
  const address = states[0]!.listening[0]!;
  const id = peerIdIn(address);
  return {
    transport,
    states,
    address,
    id,
    via: (relay: string) => `${relay}/p2p-circuit/p2p/${id}`,
    dial: (...addresses: string[]) =>
      transport.dial(peerIdIn(addresses[0]!), addresses, new AbortController().signal),
    accept: async () => (await once(pipes, 'pipe'))[0] as Pipe,
    expectRelays: (...relays: object[]) =>
      eventually(() => expect(states.at(-1)!.relays).toMatchObject(relays)),
  };
}

type Side = Awaited<ReturnType<typeof start>>;

export const connect = (from: Side, to: Side, ...addresses: string[]) =>
  Promise.all([from.dial(...addresses), to.accept()]);

export async function ownRelay(secret = randomBytes(32), address = ANY_PORT) {
  const relay = await startRelay(secret, address);
  onTestFinished(() => relay.stop());
  return { ...relay, address: relay.addresses[0]! };
}
