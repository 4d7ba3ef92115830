// Bytes as compressed base64 text, and back. The zlib format has a checksum, so damage is noticed.

import { fromBase64, toBase64 } from '@exodus/bytes/base64.js';

export type Bytes = Uint8Array<ArrayBuffer>;

async function through(stream: GenericTransformStream, input: Uint8Array): Promise<Bytes> {
  const writer = stream.writable.getWriter();
  // A failure shows on the reading side as well.
  Promise.all([writer.write(input), writer.close()]).catch(() => undefined);
  const reader = (stream.readable as ReadableStream<Uint8Array>).getReader();
  const chunks: Uint8Array[] = [];
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    chunks.push(next.value);
  }
  const output = new Uint8Array(chunks.reduce((length, chunk) => length + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    output.set(chunk, offset);
    offset += chunk.length;
  }
  return output;
}

export const pack = async (bytes: Bytes): Promise<string> =>
  toBase64(await through(new CompressionStream('deflate'), bytes));

export const unpack = (text: string): Promise<Bytes> =>
  through(new DecompressionStream('deflate'), fromBase64(text));
