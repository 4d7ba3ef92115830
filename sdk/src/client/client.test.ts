// The client on real ports. The test plays the kernel, so that it can end a connection in each of
// the ways there are; `e2e/` runs the same client against the real one.

import { expect, onTestFinished, test } from 'vitest';
import {
  type Call,
  type Channel,
  type FromClient,
  openChannel,
  type ToClient,
} from '../protocol/index.ts';
import { makeControlClient } from './client.ts';

interface Link {
  calls: Call[];
  channel: Channel<ToClient>;
  ended: AbortSignal;
  onLost: (cause: string) => void;
}

function setUp() {
  const links: Link[] = [];
  const kernel = makeControlClient((onLost, ended) => {
    const { port1, port2 } = new MessageChannel();
    const calls: Call[] = [];
    const channel = openChannel<FromClient, ToClient>(port2, {
      handlers: { call: (call) => calls.push(call) },
      onError: (reason) => expect.unreachable(reason),
      onEnd: () => undefined,
    });
    links.push({ calls, channel, ended, onLost });
    return port1;
  });
  onTestFinished(() => kernel.disconnect());

  async function linkWith(callCount: number): Promise<Link> {
    await expect.poll(() => links.at(-1)?.calls.length).toBe(callCount);
    return links.at(-1)!;
  }
  return { kernel, links, linkWith };
}

const reply = (id: number, result: unknown): ToClient => ({
  label: 'reply',
  content: { id, result },
});

test('it connects at the first call, and answers may come in any order', async () => {
  const { kernel, links, linkWith } = setUp();
  expect(links).toHaveLength(0);
  const answers = Promise.all([kernel.pingVat('v1'), kernel.reset(), kernel.isRevoked('ko1')]);
  const { calls, channel } = await linkWith(3);
  expect(calls.map(({ method }) => method)).toEqual(['pingVat', 'reset', 'isRevoked']);
  for (const answer of [reply(3, false), reply(1, 'pong'), reply(2, null)]) channel.send(answer);
  expect(await answers).toEqual(['pong', undefined, false]);
  expect(links).toHaveLength(1);
});

test('arguments are sent as they were when the call was made', async () => {
  const { kernel, linkWith } = setUp();
  const query = { prefix: 'then' };
  const calling = Promise.allSettled([
    kernel.queryStore(query),
    kernel.queueMessage('ko1', 'hello'),
    kernel.readClusterFile('é'),
    kernel.readClusterFile(new Uint8Array([1, 2, 3]).subarray(1)),
  ]);
  query.prefix = 'later';
  expect((await linkWith(4)).calls.map(({ params }) => params)).toEqual([
    [{ prefix: 'then' }],
    ['ko1', { body: '#["hello",[]]', slots: [] }],
    [[0xc3, 0xa9]],
    [[2, 3]],
  ]);
  kernel.disconnect();
  await calling;
});

test('a failure is an Error with its code and data', async () => {
  const { kernel, linkWith } = setUp();
  const failure = kernel.queueMessage('ko1', 'fail').catch((error: unknown) => error);
  const error = { code: 'REJECTED' as const, message: 'no', data: { body: '#"no"', slots: [] } };
  (await linkWith(1)).channel.send({ label: 'failure', content: { id: 1, error } });
  expect(await failure).toBeInstanceOf(Error);
  expect(await failure).toMatchObject(error);
});

test('an argument that cannot be sent fails its call and no other', async () => {
  const { kernel, linkWith } = setUp();
  const ping = kernel.pingVat('v1');
  for (const [bad, message] of [
    [() => kernel.queryStore({ limit: 1n as never }), /^queryStore: .*BigInt/],
    [() => kernel.queueMessage('ko1', 'm', [new Map()]), /^queueMessage: args\[0\] is .* Map/],
    [() => kernel.readClusterFile({} as never), /^readClusterFile: .*text or bytes/],
  ] as const) {
    await expect(bad()).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringMatching(message),
    });
  }
  (await linkWith(1)).channel.send(reply(1, 'pong'));
  expect(await ping).toBe('pong');
});

test.each<[string, (link: Link) => void]>([
  ['it closed the connection', ({ channel }) => channel.close()],
  ['it panicked', ({ channel }) => channel.abort('it panicked')],
  ['its process died', ({ onLost }) => onLost('its process died')],
  ['call 9, which is not in flight', ({ channel }) => channel.send(reply(9, null))],
  ['too odd', ({ channel }) => channel.send({ label: 'refusal', content: { reason: 'too odd' } })],
  ['the label "x"', ({ channel }) => channel.send({ label: 'x', content: 1 } as never)],
])('calls in flight fail with the cause, and the next reconnects: %s', async (cause, end) => {
  const { kernel, links, linkWith } = setUp();
  const inFlight = Promise.allSettled([kernel.pingVat('v1'), kernel.getStatus()]);
  const first = await linkWith(2);
  end(first);
  const reason = { code: 'DISCONNECTED', message: expect.stringContaining(cause) };
  expect(await inFlight).toMatchObject([{ reason }, { reason }]);
  expect(first.ended.aborted).toBe(true);

  const ping = kernel.pingVat('v1');
  const second = await linkWith(1);
  first.onLost('late news of the old connection');
  second.channel.send(reply(1, 'pong'));
  expect(await ping).toBe('pong');
  expect(links).toHaveLength(2);
});
