// The `integrity` option of a vat's `fetch`, as the Subresource Integrity standard defines it. The
// host compares digests itself, because it may follow redirects one request at a time, and the
// platform's `fetch` would then compare them with the body of each redirect.

import { toBase64 } from '@exodus/bytes/base64.js';

interface Digest {
  /** The SHA-2 function that made the digest: 256, 384 or 512. */
  bits: number;
  /** The digest in base64, without padding. */
  value: string;
}

/** Chromium also takes `sha-256` for `sha256`. Options, which follow a `?`, have no meaning yet. */
const DIGEST_ENTRY = /^sha-?(256|384|512)(?:-([^?]*))?(?:\?.*)?$/i;

const entriesOf = (integrity: string): string[] => integrity.split(/[\t\n\f\r ]+/);

const normalize = (base64: string): string =>
  base64
    .replaceAll('-', '+')
    .replaceAll('_', '/')
    .replace(/={1,2}$/, '');

/** Only the strongest function that is named counts, and entries of unknown kinds are ignored. */
function strongestDigests(integrity: string): Digest[] {
  const digests = entriesOf(integrity).flatMap((entry) => {
    const [, bits, value = ''] = DIGEST_ENTRY.exec(entry) ?? [];
    return bits === undefined ? [] : [{ bits: Number(bits), value: normalize(value) }];
  });
  const mostBits = digests.reduce((most, { bits }) => Math.max(most, bits), 0);
  return digests.filter(({ bits }) => bits === mostBits);
}

/** The entries that name a signer's public key. They are left to a browser that can check them. */
export function signatureEntries(integrity: string): string {
  return entriesOf(integrity)
    .filter((entry) => entry.startsWith('ed25519-'))
    .join(' ');
}

export async function matchesDigests(integrity: string, body: Uint8Array): Promise<boolean> {
  const expected = strongestDigests(integrity);
  if (expected[0] === undefined) return true;
  const digest = await crypto.subtle.digest(`SHA-${String(expected[0].bits)}`, body.slice());
  const actual = normalize(toBase64(new Uint8Array(digest)));
  return expected.some(({ value }) => value === actual);
}
