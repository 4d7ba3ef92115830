// A pipe sends length-prefixed frames on the only stream of a connection of its own. It ends in
// good order before a relay's limit on data would cut it, since a cut also loses the frames that
// have been received and not yet read.

import type { Connection, Stream } from '@libp2p/interface';
import { decode, encode } from 'it-length-prefixed';
import { queuelessPushable } from 'it-queueless-pushable';
import { Uint8ArrayList } from 'uint8arraylist';
import { messageOf, type Pipe } from '../protocol/index.ts';

/**
 * An upper bound on what Yamux and Noise add to a frame and to the window update that answers it.
 */
const FRAME_OVERHEAD_BYTES = 128;
/** The part of a relay's allowance that is kept for pings and for acknowledgements under way. */
const RESERVE_BYTES = 8192;

/**
 * Yamux opens a whole new window each time that a chunk is taken, however much it has buffered. So
 * its whole buffer is taken at once, or a sender could outrun a slow reader without bound.
 */
async function* inBursts(stream: Stream): AsyncGenerator<Uint8ArrayList> {
  const muxed = stream as Stream & { sourceReadableLength(): number };
  let burst = new Uint8ArrayList();
  for await (const chunk of stream.source) {
    burst.append(chunk);
    if (muxed.sourceReadableLength() > 0) continue;
    yield burst;
    burst = new Uint8ArrayList();
  }
  yield burst;
}

export function makePipe(connection: Connection, stream: Stream, maxFrameBytes: number): Pipe {
  const ending = new AbortController();
  const outgoing = queuelessPushable<Uint8ArrayList>();
  const incoming = decode(inBursts(stream), { maxDataLength: maxFrameBytes });
  // A relay may count both directions against one allowance.
  let allowanceBytes = Number(connection.limits?.bytes ?? Infinity) - RESERVE_BYTES;
  let hasSent = false;

  function end(reason: Error): void {
    if (ending.signal.aborted) return;
    ending.abort(reason);
    stream.abort(reason);
    connection.abort(reason);
  }

  const broken = (cause: unknown) => new Error(`the connection broke: ${messageOf(cause)}`);
  stream.sink(outgoing).catch((error: unknown) => end(broken(error)));

  /**
   * Ends the pipe when its allowance is spent. This rejects only once the other side has read every
   * frame and closed the connection.
   */
  async function runOut(): Promise<never> {
    await outgoing.end(undefined, { signal: ending.signal });
    if (!ending.signal.aborted) {
      await new Promise((ended) => ending.signal.addEventListener('abort', ended));
    }
    throw ending.signal.reason;
  }

  return {
    peerId: connection.remotePeer.toString(),
    async send(frame) {
      ending.signal.throwIfAborted();
      allowanceBytes -= frame.byteLength + FRAME_OVERHEAD_BYTES;
      if (allowanceBytes < 0 && hasSent) return runOut();
      hasSent = true;
      const prefixed = encode.single(frame, { maxDataLength: maxFrameBytes });
      await outgoing.push(prefixed, { signal: ending.signal });
    },
    async receive() {
      ending.signal.throwIfAborted();
      try {
        const next = await incoming.next();
        if (!next.done) {
          allowanceBytes -= next.value.byteLength + FRAME_OVERHEAD_BYTES;
          return next.value.subarray();
        }
      } catch (error) {
        end(broken(error));
        throw ending.signal.reason;
      }
      end(new Error('the other side ended the connection'));
      return undefined;
    },
    close: () => end(new Error('the connection was closed')),
  };
}
