// The sizes that the remote protocol fixes, at their edges. The test writes the frames itself, and a
// real kernel reads them from a connection on loopback.

import { expect, test } from 'vitest';
import { ANY_PORT, FRAME_BYTES, start } from '../transport/support.ts';
import { counter, openKernel } from './support.ts';

const LINE_BYTES = 26 * 2 ** 20;
const NAMES_PER_LINE = 2000;

test('a frame, a line and a list of names may be as long as the protocol says, and no longer', async () => {
  const { kernel, launch } = await openKernel();
  await kernel.initRemoteComms({ directListenAddresses: [ANY_PORT] });
  const [url] = (await kernel.issueOcapURL(await launch(counter()))).split('@');
  const { listening } = await kernel.getNetwork();
  const peer = await start({ protocol: '/cooperage/1', maxFrameBytes: 2 * FRAME_BYTES });
  const ack = { line: 1, byte: 0 };

  /** Sends a line on a new pipe. Resolves to `taken`, or to why the kernel ended the pipe. */
  async function offer(op: object, lineBytes: number, frameBytes = FRAME_BYTES) {
    const pipe = await peer.dial(...listening);
    const read = async () => {
      const frame = await pipe.receive().catch(() => undefined);
      return frame && JSON.parse(Buffer.from(frame).toString());
    };
    expect(await read()).toBe('open');
    const hello = { mine: '0'.repeat(32), ack, checksum: 0, url };
    await pipe.send(Buffer.from(JSON.stringify({ hello })));
    const { line } = (await read()).hello.ack;

    const outcome = (async () => {
      for (let header = await read(); header; header = await read()) {
        if (header.data.ack.line > line) return 'taken';
      }
      const cause = async () => (await kernel.getNetwork()).peers[0]!.cause;
      await expect.poll(cause, { timeout: 60_000 }).toBeTruthy();
      return cause();
    })();
    const text = Buffer.from(`${JSON.stringify({ seen: 0, op }).padEnd(lineBytes - 1)}\n`);
    for (let byte = 0; byte < text.length;) {
      const header = Buffer.from(`${JSON.stringify({ data: { ack, at: { line, byte } } })}\n`);
      const payload = text.subarray(byte, byte + frameBytes - header.length);
      await pipe.send(Buffer.concat([header, payload])).catch(() => undefined);
      byte += payload.length;
    }
    return outcome.finally(() => pipe.close());
  }

  const forget = (count: number) => ({ forget: Array.from({ length: count }, () => 'p+1') });
  expect(await offer(forget(0), FRAME_BYTES, FRAME_BYTES + 1)).toContain('too long');
  expect(await offer(forget(NAMES_PER_LINE + 1), 0)).toContain('2001 names');
  expect(await offer(forget(0), LINE_BYTES + 1)).toContain(`over ${String(LINE_BYTES)} bytes`);
  expect(await offer(forget(NAMES_PER_LINE), LINE_BYTES)).toBe('taken');
});
