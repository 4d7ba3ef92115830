// The JSON that a vat's worker and the host exchange for `fetch` and `crypto.subtle`. The kernel
// passes it on unread. Both sides use this module, so it uses no API of a browser or of Node.

import { fromBase64, toBase64 } from '@exodus/bytes/base64.js';

export const REDIRECT_MODES = ['follow', 'error', 'manual'] as const;
export const REDIRECT_STATUSES = [301, 302, 303, 307, 308];

export interface FetchInit {
  method: string;
  headers: [string, string][];
  /** The body in base64. */
  body: string | null;
  redirect: (typeof REDIRECT_MODES)[number];
  integrity: string;
}

export interface FetchResult {
  type: string;
  url: string;
  redirected: boolean;
  status: number;
  statusText: string;
  headers: [string, string][];
  /** The body in base64. */
  body: string | null;
}

export const SUBTLE_METHODS = [
  'decrypt',
  'deriveBits',
  'deriveKey',
  'digest',
  'encrypt',
  'exportKey',
  'generateKey',
  'importKey',
  'sign',
  'unwrapKey',
  'verify',
  'wrapKey',
] as const;

export interface SubtleCall {
  method: (typeof SUBTLE_METHODS)[number];
  args: WireValue[];
}

export interface WireKey {
  /** The key's `type`, `extractable`, `algorithm` and `usages`, for the vat to look at. */
  traits: WireValue;
  /** A call that gives the same key every time. */
  recipe: SubtleCall;
}

export type WireValue =
  | null
  | boolean
  | number
  | string
  | WireValue[]
  | { undefined: true }
  | { buffer: string }
  | { bytes: string }
  | { key: WireKey }
  | { record: Record<string, WireValue> };

/** No argument of WebCrypto is nested this deeply. The limit also stops the encoding of a cycle. */
const MAX_DEPTH = 8;

/** Copies the bytes of a buffer or a view, and returns `undefined` for any other value. */
export function copyBytes(value: unknown): Uint8Array<ArrayBuffer> | undefined {
  // No view can be made on one of Endo's immutable buffers, but on a slice of one it can.
  if (value instanceof ArrayBuffer) return new Uint8Array(value.slice(0));
  if (!ArrayBuffer.isView(value)) return undefined;
  return new Uint8Array(value.buffer, value.byteOffset, value.byteLength).slice();
}

export function decodeBytes(base64: string): Uint8Array<ArrayBuffer> {
  // The bytes are copied, since under Node the library's result may be a view on a shared pool.
  return new Uint8Array(fromBase64(base64));
}

export function encodeValue(
  root: unknown,
  keyOf: (object: object) => WireKey | undefined = () => undefined,
): WireValue {
  function encode(value: unknown, depth: number): WireValue {
    if (value === undefined) return { undefined: true };
    if (value === null || typeof value === 'boolean' || typeof value === 'string') return value;
    // JSON lacks NaN and the infinities. Where WebCrypto wants a number, it converts a string.
    if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
    if (typeof value !== 'object') throw new TypeError(`crypto.subtle takes no ${typeof value}`);
    if (depth > MAX_DEPTH) throw new TypeError('an argument of crypto.subtle is nested too deeply');
    const key = keyOf(value);
    if (key) return { key };
    const bytes = copyBytes(value);
    if (bytes) {
      return ArrayBuffer.isView(value) ? { bytes: toBase64(bytes) } : { buffer: toBase64(bytes) };
    }
    const inner = (item: unknown) => encode(item, depth + 1);
    if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>, inner);
    const fields = Object.entries(value).filter(([, field]) => typeof field !== 'function');
    return { record: Object.fromEntries(fields.map(([name, field]) => [name, inner(field)])) };
  }
  return encode(root, 0);
}

export function decodeValue(wire: WireValue, toKey: (key: WireKey) => unknown): unknown {
  if (wire === null || typeof wire !== 'object') return wire;
  if (Array.isArray(wire)) return wire.map((item) => decodeValue(item, toKey));
  if ('undefined' in wire) return undefined;
  if ('buffer' in wire) return decodeBytes(wire.buffer).buffer;
  if ('bytes' in wire) return decodeBytes(wire.bytes);
  if ('key' in wire) return toKey(wire.key);
  return Object.fromEntries(
    Object.entries(wire.record).map(([name, field]) => [name, decodeValue(field, toKey)]),
  );
}
