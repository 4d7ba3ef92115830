// `TextEncoder` and `TextDecoder` for QuickJS, which has neither. The worker's own do the work, but
// all state is kept here, so a stream that is half decoded survives a snapshot.

import type { DecoderOptions } from '../boundary.ts';
import { ask, fromBase64, toBase64 } from './host.ts';

const NO_BYTES = new Uint8Array();

function toText(value: unknown): string {
  if (typeof value === 'symbol') throw new TypeError('a symbol cannot be used as a string');
  return String(value);
}

function bytesOf(input: unknown): Uint8Array {
  if (input instanceof ArrayBuffer) return new Uint8Array(input);
  if (!ArrayBuffer.isView(input)) throw new TypeError('decode: the input must be bytes');
  return new Uint8Array(input.buffer, input.byteOffset, input.byteLength);
}

function concatenate(first: Uint8Array, second: Uint8Array): Uint8Array {
  const both = new Uint8Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}

const encode = (text: unknown): Uint8Array => fromBase64(ask('encodeText', toText(text)));

export class TextEncoder {
  get encoding(): string {
    return 'utf-8';
  }

  encode(text: unknown = ''): Uint8Array {
    return encode(text);
  }

  encodeInto(text: unknown, into: unknown): { read: number; written: number } {
    if (!(into instanceof Uint8Array)) {
      throw new TypeError('encodeInto: the destination must be a Uint8Array');
    }
    const bytes = encode(text);
    const continuesCharacter = (byte = 0): boolean => (byte & 0xc0) === 0x80;
    let written = Math.min(bytes.length, into.length);
    while (continuesCharacter(bytes[written])) written -= 1;
    const fitting = bytes.subarray(0, written);
    into.set(fitting);
    let read = 0;
    // A character of four bytes is a surrogate pair.
    for (const byte of fitting) if (!continuesCharacter(byte)) read += byte >= 0xf0 ? 2 : 1;
    return { read, written };
  }
}

/** The bytes since a stream was last between two characters, and the text already made of them. */
const NEW_STREAM = { bytes: NO_BYTES as Uint8Array, givenChars: 0, isAtStart: true };

export class TextDecoder {
  readonly #options: DecoderOptions;
  #stream = NEW_STREAM;

  constructor(label: unknown = 'utf-8', options?: Partial<DecoderOptions> | null) {
    const name = toText(label);
    const encoding = name === 'utf-8' ? name : ask('nameEncoding', name);
    if (encoding === null) throw new RangeError(`the encoding "${name}" is not supported`);
    this.#options = { encoding, fatal: !!options?.fatal, ignoreBOM: !!options?.ignoreBOM };
  }

  get encoding(): string {
    return this.#options.encoding;
  }

  get fatal(): boolean {
    return this.#options.fatal;
  }

  get ignoreBOM(): boolean {
    return this.#options.ignoreBOM;
  }

  decode(input: unknown = NO_BYTES, options?: { stream?: unknown } | null): string {
    const goesOn = !!options?.stream;
    const { bytes: unfinished, givenChars, isAtStart } = this.#stream;
    const bytes = concatenate(unfinished, bytesOf(input));
    const ignoreBOM = this.#options.ignoreBOM || !isAtStart;
    const decoded = ask('decodeText', toBase64(bytes), { ...this.#options, ignoreBOM }, goesOn);
    this.#stream = NEW_STREAM;
    if (!decoded) throw new TypeError(`the data is not valid ${this.#options.encoding}`);
    if (goesOn) {
      this.#stream =
        decoded.isBetweenCharacters && bytes.length > 0
          ? { ...NEW_STREAM, isAtStart: false }
          : { bytes, givenChars: decoded.text.length, isAtStart };
    }
    return decoded.text.slice(givenChars);
  }
}
