// `atob` and `btoa`, which represent bytes as strings of characters up to U+00FF.

import { fromBase64, toBase64 } from '@exodus/bytes/base64.js';
import { latin1fromString, latin1toString } from '@exodus/bytes/single-byte.js';
import { DomException, toText } from './webidl.ts';

export const base64 = {
  atob(data: unknown): string {
    const packed = toText(data).replace(/[\t\n\f\r ]/g, '');
    const digits = packed.length % 4 === 0 ? packed.replace(/==?$/, '') : packed;
    if (digits.length % 4 === 1 || /[^A-Za-z0-9+/]/.test(digits)) {
      throw new DomException('atob: the string is not base64', 'InvalidCharacterError');
    }
    // `atob` ignores stray bits in the last digit and the library refuses them, so the last group
    // is filled up with zeros, and the bytes that they make are cut off.
    const bytes = fromBase64(digits.padEnd(Math.ceil(digits.length / 4) * 4, 'A'));
    return latin1toString(bytes.subarray(0, Math.floor((digits.length * 3) / 4)));
  },

  btoa(data: unknown): string {
    const text = toText(data);
    if (/[\u0100-\uffff]/.test(text)) {
      throw new DomException(
        'btoa: the string has a character above U+00FF',
        'InvalidCharacterError',
      );
    }
    return toBase64(latin1fromString(text));
  },
};
