// The transport by itself, between real libp2p nodes on loopback.

import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createConnection, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { startStandardRelay } from '../../../e2e/support/standard-relay.ts';
import { retryDelayMs } from '../../src/transport/reservation.ts';
import { ANY_PORT, connect, FRAME_BYTES, ownRelay, start, withoutId } from './support.ts';

test('carries frames of any allowed size both ways, and a close ends both sides', async () => {
  const [a, b] = [await start(), await start()];
  const [near, far] = await connect(a, b, b.address);
  expect([near.peerId, far.peerId]).toEqual([b.id, a.id]);
  for (const size of [0, 1, 127, 128, FRAME_BYTES]) {
    const frame = randomBytes(size);
    await far.send(frame);
    await near.send((await near.receive())!);
    expect(frame.equals((await far.receive())!)).toBe(true);
  }
  const waiting = [near.receive(), far.receive()].map((next) => next.catch(() => undefined));
  near.close();
  expect(await Promise.all(waiting)).toEqual([undefined, undefined]);
  await expect(near.send(randomBytes(1))).rejects.toThrow();
  await expect(far.send(randomBytes(1))).rejects.toThrow();
});

test('refuses a frame that is too long, and goes on serving', async () => {
  const [a, b] = [await start({ maxFrameBytes: 2 * FRAME_BYTES }), await start()];
  const [near, far] = await connect(a, b, b.address);
  await near.send(randomBytes(FRAME_BYTES + 1));
  await expect(far.receive()).rejects.toThrow('too long');
  await connect(a, b, b.address);
});

// Anything thrown or rejected unhandled fails the run, as it would end a kernel's thread.
test('junk and resets at each stage of a connection cost only that connection', async () => {
  const [a, b] = [await start(), await start()];
  const port = Number(/tcp\/(\d+)/.exec(b.address)![1]);
  const upgrade = [
    'GET / HTTP/1.1',
    'Host: localhost',
    'Connection: Upgrade',
    'Upgrade: websocket',
    'Sec-WebSocket-Version: 13',
    `Sec-WebSocket-Key: ${randomBytes(16).toString('base64')}`,
    '\r\n',
  ].join('\r\n');
  const masked = (type: number) => Buffer.from([0x80 | type, 0x82, 0, 0, 0, 0, 1, 0xff]);
  const scripts = [
    [],
    ['GET / HTTP/1.1\r\nHost: localhost\r\n\r\n'],
    [Buffer.alloc(100, 0xff)],
    [upgrade],
    [upgrade, Buffer.alloc(100, 0xff)],
    [upgrade, masked(1)],
    [upgrade, masked(2)],
  ];
  for (const [first, second] of scripts) {
    const socket = createConnection(port, '127.0.0.1').on('error', () => undefined);
    await once(socket, 'connect');
    if (first) socket.write(first);
    if (second) {
      await once(socket, 'data');
      socket.write(second);
    }
    const [near] = await connect(a, b, b.address);
    near.close();
    socket.resetAndDestroy();
  }
  for (let ms = 0; ms < 40; ms += 2) {
    const pipe = a.transport.dial(b.id, [b.address], AbortSignal.timeout(ms));
    await pipe.then((it) => it.close()).catch(() => undefined);
  }
  const [near, far] = await Promise.all([a.dial(b.address), b.accept()]);
  expect([near.peerId, far.peerId]).toEqual([b.id, a.id]);
});

test('a slow reader holds up the sender, whose wait a close ends', async () => {
  const [a, b] = [await start(), await start()];
  const [near, far] = await connect(a, b, b.address);
  const [clockNear, clockFar] = await connect(a, b, b.address);
  let sent = 0;
  const flood = (async () => {
    for (const frame = randomBytes(FRAME_BYTES); ; sent += 1) await near.send(frame);
  })();
  const READ = 200;
  for (let read = 0; read < READ; read += 1) {
    await far.receive();
    // A trip over the network gives the flood its chance.
    await clockNear.send(randomBytes(1));
    await clockFar.receive();
  }
  expect((sent - READ) * FRAME_BYTES).toBeLessThan(4 * 2 ** 20);
  far.close();
  const ended = near.receive().catch(() => undefined);
  await expect(flood).rejects.toThrow();
  await ended;
});

test('says why each address failed, and is not held up by one that never answers', async () => {
  const [a, b, gone] = [await start(), await start(), await start()];
  const relay = await ownRelay();
  await gone.transport.stop();
  await expect(a.dial(gone.address)).rejects.toThrow('nothing answers there');
  await expect(a.dial(`${withoutId(b.address)}/p2p/${gone.id}`)).rejects.toThrow('another peer');
  await expect(a.dial(b.via(relay.address))).rejects.toThrow('not connected to this relay');
  const newer = await start({ protocol: '/test/2' });
  await expect(a.dial(newer.address)).rejects.toThrow('it does not speak /test/1');
  await expect(start({ listenAddresses: [withoutId(b.address)] })).rejects.toThrow(
    `cannot listen on ${withoutId(b.address)}: the port is in use`,
  );
  await expect(start({ listenAddresses: [`${ANY_PORT}s`] })).rejects.toThrow('a proxy for TLS');

  const silent = createServer((socket) => socket.on('error', () => undefined).resume());
  await once(silent.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void silent.close());
  const { port } = silent.address() as AddressInfo;
  const hole = `/ip4/127.0.0.1/tcp/${String(port)}/ws/p2p/${b.id}`;
  await connect(a, b, hole, b.address);
  await expect(a.transport.dial(b.id, [hole], AbortSignal.timeout(10))).rejects.toThrow();
});

test('a relay that is down at the start, or drops later, is dialled again', async () => {
  const secret = randomBytes(32);
  const [first, other, plain] = [await ownRelay(secret), await ownRelay(), await start()];
  await first.stop();
  const [a, b] = [
    await start(),
    await start({ relays: [first.address, other.address, plain.address] }),
  ];
  const rest = [{ state: 'connected' }, { cause: 'that peer is not a relay' }];
  for (let round = 0; round < 2; round += 1) {
    await b.expectRelays({ state: 'waiting', cause: expect.any(String) }, ...rest);
    const again = await ownRelay(secret, withoutId(first.address));
    await b.expectRelays({ state: 'connected' }, ...rest);
    const [near] = await connect(a, b, b.via(first.address));
    const ended = near.receive().catch(() => undefined);
    await again.stop();
    await ended;
  }
});

test('the wait for a relay doubles up to a ceiling, and varies', () => {
  for (const [failures, most] of [
    [0, 500],
    [1, 1000],
    [4, 8000],
    [2000, 30_000],
  ] as const) {
    const delays = Array.from({ length: 50 }, () => retryDelayMs(failures));
    expect(delays.every((ms) => ms >= most / 2 && ms <= most)).toBe(true);
    expect(new Set(delays).size).toBeGreaterThan(40);
  }
});

test("no frame that was sent is lost to a standard relay's limit on data", async () => {
  const relay = await startStandardRelay();
  onTestFinished(relay.stop);
  const [a, b] = [await start(), await start({ relays: [relay.address] })];
  await b.expectRelays({ state: 'connected' });
  for (let round = 0; round < 20; round += 1) {
    const pipes = await connect(a, b, b.via(relay.address));
    const [sender, reader] = round % 2 === 0 ? pipes : pipes.toReversed();
    let sent = 0;
    const flood = (async () => {
      for (const frame = randomBytes(FRAME_BYTES); ; sent += 1) await sender!.send(frame);
    })();
    const ended = Promise.allSettled([flood, sender!.receive()]);
    let received = 0;
    while (await reader!.receive()) received += 1;
    await ended;
    expect([sent, received]).toEqual([3, 3]);
  }
});
