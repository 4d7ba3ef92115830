// Reads a bundle's bytes from its URL, on any host that has `fetch`. The request sends no
// credentials, uses no cache, and is bounded in size and time. The kernel checks the content.

import { type BundleRequest, messageOf } from '../protocol/index.ts';
import { joinBytes } from './join-bytes.ts';

export interface FetchBundleOptions {
  /** The base for relative paths. Any URL under it may be read, whatever its scheme. */
  baseUrl: string;
  /** Text to add to the error when a server cannot be reached, since browsers do not say why. */
  unreachableHint?: string;
  timeoutMs?: number;
  /** This signal fires when nobody wants the bundle any more. */
  abandoned?: AbortSignal;
}

const DEFAULT_TIMEOUT_MS = 60_000;
const SHOWN_DATA_URL_CHARS = 48;
const SHOWN_URL_CHARS = 300;

function shorten(url: string): string {
  const maxChars = url.startsWith('data:') ? SHOWN_DATA_URL_CHARS : SHOWN_URL_CHARS;
  return url.length > maxChars ? `${url.slice(0, maxChars)}…` : url;
}

function resolve(bundleSpec: string, baseUrl: string): URL {
  if (!URL.canParse(bundleSpec, baseUrl)) {
    throw new Error(`${JSON.stringify(shorten(bundleSpec))} is not a URL or a path`);
  }
  const url = new URL(bundleSpec, baseUrl);
  if (url.username || url.password) {
    url.username = url.password = '';
    throw new Error(`cannot load ${shorten(url.href)}: a bundle's URL may not hold credentials`);
  }
  if (!['http:', 'https:', 'data:'].includes(url.protocol) && !url.href.startsWith(baseUrl)) {
    throw new Error(`cannot load ${shorten(url.href)}: use an http:, https: or data: URL`);
  }
  return url;
}

/** Reads up to one byte past `maxBytes`, which is enough for the kernel to refuse the bundle. */
async function readBounded(response: Response, maxBytes: number): Promise<Uint8Array> {
  const reader = response.body?.getReader();
  const chunks: Uint8Array[] = [];
  let sizeBytes = 0;
  while (reader && sizeBytes <= maxBytes) {
    const { done, value } = await reader.read();
    if (done) break;
    const chunk = value.subarray(0, maxBytes + 1 - sizeBytes);
    chunks.push(chunk);
    sizeBytes += chunk.length;
  }
  return joinBytes(chunks);
}

function explainNoResponse(url: URL, unreachableHint?: string): string {
  if (url.protocol === 'data:') return 'it is not a well-formed data: URL';
  if (!url.protocol.startsWith('http')) return 'there is no such file';
  return `the server cannot be reached${unreachableHint ? `, ${unreachableHint}` : ''}`;
}

export async function fetchBundle(
  { spec, maxBytes }: BundleRequest,
  { baseUrl, unreachableHint, timeoutMs = DEFAULT_TIMEOUT_MS, abandoned }: FetchBundleOptions,
): Promise<Uint8Array> {
  if ('sourceSpec' in spec) {
    throw new Error(
      `this host cannot run the source file ${shorten(spec.sourceSpec)}: ` +
        'bundle it first, and name the bundle in bundleSpec',
    );
  }
  const url = resolve(spec.bundleSpec, baseUrl);
  const request = new AbortController();
  const timer = setTimeout(() => {
    request.abort();
  }, timeoutMs);

  function fail(reason: string, cause?: unknown): never {
    const timedOut = `it did not arrive within ${String(timeoutMs / 1000)} s`;
    const message = `cannot load ${shorten(url.href)}: ${request.signal.aborted ? timedOut : reason}`;
    throw new Error(message, { cause });
  }

  try {
    const response = await fetch(url, {
      credentials: 'omit',
      cache: 'no-store',
      signal: abandoned ? AbortSignal.any([request.signal, abandoned]) : request.signal,
    }).catch((cause: unknown) => fail(explainNoResponse(url, unreachableHint), cause));
    if (!response.ok) {
      fail(`the server answered ${String(response.status)} ${response.statusText}`.trimEnd());
    }
    return await readBounded(response, maxBytes).catch((cause: unknown) =>
      fail(`the download broke off (${messageOf(cause)})`, cause),
    );
  } finally {
    clearTimeout(timer);
    // Aborting drops the rest of a body that was not read to its end.
    request.abort();
  }
}
