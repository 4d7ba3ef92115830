// `crypto`: random values from the engine, and `crypto.subtle` from the host. A key's material is
// kept here, out of the vat's reach, and goes along with each call, so the host keeps nothing.

import { toHex } from '@exodus/bytes/hex.js';
import {
  decodeValue,
  encodeValue,
  SUBTLE_METHODS,
  type SubtleCall,
  type WireKey,
  type WireValue,
} from '#protocol/host-call-wire';
import type { Powers } from './powers.ts';
import { assertInternal, DomException, errorFromHost, INTERNAL, nameClass } from './webidl.ts';

const MAX_RANDOM_BYTES = 65_536;

const wireKeys = new WeakMap<object, WireKey>();
const keyTraits = new WeakMap<object, Record<string, unknown>>();

class CryptoKey {
  constructor(token: unknown, key: WireKey) {
    assertInternal(token);
    wireKeys.set(this, key);
    keyTraits.set(this, fromWire(key.traits) as Record<string, unknown>);
  }
}
for (const name of ['type', 'extractable', 'algorithm', 'usages']) {
  Object.defineProperty(CryptoKey.prototype, name, {
    enumerable: true,
    get(this: object) {
      return keyTraits.get(this)?.[name];
    },
  });
}
nameClass(CryptoKey, 'CryptoKey');
harden(CryptoKey);

const toWire = (value: unknown) => encodeValue(value, (object) => wireKeys.get(object));
const fromWire = (wire: WireValue): unknown =>
  decodeValue(wire, (key) => new CryptoKey(INTERNAL, key));

export function makeCrypto({ primitives, pending }: Powers) {
  const callHost = (call: SubtleCall) =>
    new Promise<WireValue>((resolve, reject) => {
      pending.callHost({ subtle: call }, (outcome) => {
        if ('ok' in outcome) resolve(outcome.ok as WireValue);
        else reject(errorFromHost(outcome.error));
      });
    });

  class SubtleCrypto {
    constructor(token: unknown) {
      assertInternal(token);
    }
  }
  const subtle = new SubtleCrypto(INTERNAL);
  for (const method of SUBTLE_METHODS) {
    const { [method]: value } = {
      async [method](this: unknown, ...args: unknown[]) {
        // The class can be granted without `crypto`, and must then be of no use.
        if (this !== subtle) throw new TypeError('Illegal invocation');
        return fromWire(await callHost({ method, args: args.map(toWire) }));
      },
    };
    Object.defineProperty(SubtleCrypto.prototype, method, { value, enumerable: true });
  }
  nameClass(SubtleCrypto, 'SubtleCrypto');

  const crypto = {
    [Symbol.toStringTag]: 'Crypto',
    subtle,

    getRandomValues(array: unknown): unknown {
      if (!ArrayBuffer.isView(array)) {
        throw new TypeError('getRandomValues: the argument must be a typed array');
      }
      if (!/int\d/i.test(String(Reflect.get(array, Symbol.toStringTag)))) {
        throw new DomException(
          'getRandomValues: the array must hold integers',
          'TypeMismatchError',
        );
      }
      const bytes = new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
      if (bytes.length > MAX_RANDOM_BYTES) {
        const message = `getRandomValues: the array is over ${String(MAX_RANDOM_BYTES)} bytes`;
        throw new DomException(message, 'QuotaExceededError');
      }
      bytes.set(primitives.randomBytes(bytes.length));
      return array;
    },

    randomUUID(): string {
      // The masks make the UUID version 4 and variant 1, as RFC 9562 asks.
      const bytes = primitives.randomBytes(16).map((byte, index) => {
        if (index === 6) return (byte & 0x0f) | 0x40;
        return index === 8 ? (byte & 0x3f) | 0x80 : byte;
      });
      return toHex(bytes).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    },
  };

  return { crypto, SubtleCrypto };
}
