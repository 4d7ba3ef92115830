import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { expect, it, onTestFinished } from 'vitest';
import { openChannel } from '../src/protocol/envelopes.ts';
import { WINDOW_FRAMES } from '../src/protocol/stream.ts';

type Note = { label: 'note'; content: unknown } | { label: 'fussy'; content: unknown };

const HELLO = { stream: 'hello', version: 1, window: WINDOW_FRAMES };
const frameOf = (content: unknown) => JSON.stringify({ label: 'note', content });

function makePorts(): [MessagePort, MessagePort] {
  const { port1, port2 } = new MessageChannel();
  onTestFinished(() => {
    port1.close();
  });
  return [port1, port2];
}

function open(port: MessagePort) {
  const notes: unknown[] = [];
  const errors: string[] = [];
  const ends: (string | undefined)[] = [];
  const channel = openChannel<Note, Note>(port, {
    handlers: {
      note: (content) => notes.push(content),
      fussy() {
        throw new Error('wrong content');
      },
    },
    onError: (reason) => errors.push(reason),
    onEnd: (error) => ends.push(error),
  });
  const note = (content: unknown) => {
    channel.send({ label: 'note', content });
  };
  return { ...channel, note, notes, errors, ends };
}

/** One end of a channel, and the bare port at the other. */
function openHalf() {
  const [near, far] = makePorts();
  const frames: unknown[] = [];
  far.on('message', (frame) => frames.push(frame));
  return { ...open(near), far, frames };
}

function openPair() {
  const [left, right] = makePorts();
  return [open(left), open(right)] as const;
}

it('carries any string both ways', async () => {
  const [left, right] = openPair();
  left.note('\ud800\0');
  right.note(undefined);
  await expect.poll(() => [left.notes, right.notes]).toEqual([[null], ['\ud800\0']]);
});

it('delivers a backlog of many windows in order before it closes', async () => {
  const [left, right] = openPair();
  const numbers = Array.from({ length: WINDOW_FRAMES * 5 }, (_, i) => i);
  numbers.forEach(left.note);
  left.close();
  await expect.poll(() => right.ends, { timeout: 30_000 }).toEqual([undefined]);
  expect(right.notes).toEqual(numbers);
  expect([left.ends, left.errors, right.errors]).toEqual([[undefined], [], []]);
});

it('sends no more than it has credit for', async () => {
  const { note, notes, abort, far, frames } = openHalf();
  [1, 2, 3, 4, 5].forEach(note);
  far.postMessage({ ...HELLO, window: 2 });
  far.postMessage({ stream: 'credit', count: 1 });
  far.postMessage(frameOf('all read'));
  await expect.poll(() => notes).toEqual(['all read']);
  abort('enough');
  await expect
    .poll(() => frames)
    .toEqual([HELLO, ...[1, 2, 3].map(frameOf), { stream: 'error', reason: 'enough' }]);
});

it('gives credit once half the window is consumed', async () => {
  const { far, frames } = openHalf();
  far.postMessage(HELLO);
  for (let i = 0; i < WINDOW_FRAMES / 2; i++) far.postMessage(frameOf(i));
  await expect.poll(() => frames).toEqual([HELLO, { stream: 'credit', count: WINDOW_FRAMES / 2 }]);
});

it('passes an error to the other end, and reports what is sent after it', async () => {
  const [left, right] = openPair();
  left.abort('out of luck');
  left.close();
  left.note(1);
  await expect.poll(() => right.ends).toEqual(['out of luck']);
  expect(left.ends).toEqual(['out of luck']);
  expect(left.errors).toEqual(['a frame was sent after the stream was closed']);
});

it('fails when the port closes under it', async () => {
  const { far, ends } = openHalf();
  far.close();
  await expect.poll(() => ends).toEqual(['the port closed before the stream ended']);
});

it.each([
  [{ ...HELLO, version: 2 }, 'stream versions differ: 1 and 2'],
  [{ ...HELLO, window: 0 }, "the handshake's window is not a positive integer"],
])('refuses the handshake %j', async (hello, reason) => {
  const { far, frames, ends } = openHalf();
  far.postMessage(hello);
  await expect.poll(() => frames).toEqual([HELLO, { stream: 'error', reason }]);
  expect(ends).toEqual([reason]);
});

it('reports frames that come before the handshake', async () => {
  const { far, errors } = openHalf();
  far.postMessage(frameOf(1));
  far.postMessage({ stream: 'credit', count: 1 });
  await expect
    .poll(() => errors)
    .toEqual(['a data frame came before the handshake', 'credit came before the handshake']);
});

it.each([
  [7, 'not a stream frame: a value of type number'],
  [null, 'not a stream frame: a value of type null'],
  [{ stream: 'dance' }, 'unknown control frame "dance"'],
  [{ stream: 'credit', count: -1 }, 'not a positive integer'],
  [HELLO, 'a second handshake'],
  ['{', 'not an envelope: '],
  ['[]', 'not an envelope: it is not an object'],
  ['{"content":1}', 'not an envelope: it has no label'],
  ['{"label":"note"}', 'not an envelope: it has no content'],
  ['{"label":"toString","content":1}', 'no handler for the label "toString"'],
  ['{"label":"fussy","content":1}', 'envelope "fussy": wrong content'],
])('reports %j and goes on', async (frame, reason) => {
  const { far, notes, errors } = openHalf();
  for (const each of [HELLO, frame, frameOf('next')]) far.postMessage(each);
  await expect.poll(() => notes).toEqual(['next']);
  expect(errors).toEqual([expect.stringContaining(reason)]);
});
