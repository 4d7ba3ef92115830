// Carries out `fetch` for vats. A URL is parsed once, and that copy is both checked and sent. No
// request goes to a host outside `allowedHosts`, by redirect or otherwise, and none carries the
// user's identity.

import { toBase64 } from '@exodus/bytes/base64.js';
import {
  decodeBytes,
  type FetchInit,
  type FetchResult,
  REDIRECT_MODES,
  REDIRECT_STATUSES,
} from '../protocol/host-call-wire.ts';
import { type FetchRequest, messageOf } from '../protocol/index.ts';
import { matchesDigests, signatureEntries } from './host-call-integrity.ts';
import { joinBytes } from './join-bytes.ts';

export type Outgoing = RequestInit & {
  method: string;
  headers: Headers;
  integrity: string;
  signal: AbortSignal;
};

/**
 * A `fetch` that may follow redirects itself, since it can reach only `allowedHosts`. A platform
 * that hides where a redirect leads needs one. It returns `undefined`, having sent nothing, if it
 * cannot guarantee that confinement. `init.signal` is always aborted once the response is no longer
 * needed.
 */
export type ConfinedFetch = (
  url: URL,
  init: Outgoing,
  allowedHosts: string[],
) => Promise<Response> | undefined;

export interface FetchOptions {
  allowedHosts: string[];
  maxBytes: number;
  signal: AbortSignal;
  confinedFetch?: ConfinedFetch;
}

const MAX_REDIRECTS = 20;
const BODY_HEADERS = ['content-encoding', 'content-language', 'content-location', 'content-type'];
/** The Fetch standard's forbidden request headers. A browser drops them itself; Node does not. */
const FORBIDDEN_HEADER =
  /^(?:accept-(?:charset|encoding)|access-control-request-.*|connection|content-length|cookie2?|date|dnt|expect|host|keep-alive|origin|proxy-.*|referer|sec-.*|set-cookie|te|trailer|transfer-encoding|upgrade|via)$/i;
/** The standard also forbids these headers, when they ask for a method that is itself forbidden. */
const METHOD_HEADER = /^x-(?:http-method(?:-override)?|method-override)$/i;
const FORBIDDEN_METHOD = /(?:^|,)[\t ]*(?:connect|trace|track)[\t ]*(?:,|$)/i;

const isAllowedHeader = ([name, value]: [string, string]): boolean =>
  !FORBIDDEN_HEADER.test(name) && !(METHOD_HEADER.test(name) && FORBIDDEN_METHOD.test(value));

function checkUrl(text: string, allowedHosts: string[], base?: URL): URL {
  if (!URL.canParse(text, base?.href)) throw new Error('the URL is not valid');
  const url = new URL(text, base);
  if (url.protocol !== 'http:' && url.protocol !== 'https:') {
    throw new Error(`a vat can fetch only http: and https: URLs, not ${url.protocol}`);
  }
  if (url.username || url.password) throw new Error('the URL may not hold credentials');
  if (!allowedHosts.includes(url.hostname)) {
    throw new Error(`the host "${url.hostname}" is not in this vat's network.allowedHosts`);
  }
  url.hash = '';
  return url;
}

function checkInit(value: unknown, signal: AbortSignal): Outgoing {
  const { method, headers, body, redirect, integrity } = Object(value) as Partial<FetchInit>;
  const isWellFormed =
    typeof method === 'string' &&
    typeof integrity === 'string' &&
    Array.isArray(headers) &&
    (body === null || typeof body === 'string') &&
    REDIRECT_MODES.some((mode) => mode === redirect);
  if (!isWellFormed) throw new Error('the request is malformed');
  return {
    method,
    headers: new Headers([...new Headers(headers)].filter(isAllowedHeader)),
    body: body === null ? null : decodeBytes(body),
    redirect,
    integrity,
    signal,
    credentials: 'omit',
    referrerPolicy: 'no-referrer',
    // The cache is shared with other vats, and contains responses fetched with credentials.
    cache: 'no-store',
  };
}

/** The request that follows a redirect, by the rules of the Fetch standard. */
function redirected(init: Outgoing, status: number, isSameOrigin: boolean): Outgoing {
  const headers = new Headers(init.headers);
  if (!isSameOrigin) headers.delete('authorization');
  const { method } = init;
  const becomesGet =
    status === 303 ? method !== 'GET' && method !== 'HEAD' : status < 303 && method === 'POST';
  if (!becomesGet) return { ...init, headers };
  for (const name of BODY_HEADERS) headers.delete(name);
  return { ...init, headers, method: 'GET', body: null };
}

/** Returns a redirect's target as Chromium reads it. An empty `Location` counts as none. */
function locationOf({ headers }: Response): string | undefined {
  const joined = headers.get('location');
  if (!joined) return undefined;
  // `Headers` joins the values of a header that was sent more than once.
  const [first = '', ...repeats] = joined.split(', ');
  const location = repeats.every((repeat) => repeat === first) ? first : joined;
  // Each character of a header stands for one byte, which `URL` would encode as UTF-8 again.
  return location.replace(
    /[\x80-\xff]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

/** Follows redirects one at a time, checking each before anything is sent. */
async function fetchStepwise(url: URL, init: Outgoing, options: FetchOptions) {
  const { allowedHosts, confinedFetch } = options;
  // Only a browser needs a confined `fetch`, and only a browser enforces CORS.
  const failure = `cannot be reached${confinedFetch ? ', or CORS hides its answer' : ''}`;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects += 1) {
    const response = await fetch(url, { ...init, redirect: 'manual' }).catch((error: Error) => {
      const detail = messageOf(error.cause ?? error);
      throw new Error(`${url.host} ${failure}${detail && ` (${detail})`}`);
    });
    const isHidden = response.type === 'opaqueredirect';
    const isRedirect = isHidden || REDIRECT_STATUSES.includes(response.status);
    if (!isRedirect || init.redirect === 'manual') return { response, redirects };

    const lead = `${url.host} answered with a redirect`;
    if (init.redirect === 'error') throw new Error(`${lead}, and redirect is "error"`);
    if (isHidden) throw new Error(`${lead} whose target the browser does not reveal`);
    const location = locationOf(response);
    if (location === undefined) return { response, redirects };
    await response.body?.cancel();
    const { origin } = url;
    try {
      url = checkUrl(location, allowedHosts, url);
    } catch (cause) {
      throw new Error(`${lead}, but ${messageOf(cause)}`, { cause });
    }
    init = redirected(init, response.status, url.origin === origin);
  }
  throw new Error(`there were more than ${String(MAX_REDIRECTS)} redirects`);
}

async function readBody(body: ReadableStream<Uint8Array>, maxBytes: number): Promise<Uint8Array> {
  const reader = body.getReader();
  const chunks: Uint8Array[] = [];
  let sizeBytes = 0;
  for (;;) {
    const { done, value } = await reader.read().catch((cause: unknown) => {
      throw new Error(`the response broke off (${messageOf(cause)})`, { cause });
    });
    if (done) break;
    sizeBytes += value.length;
    if (sizeBytes > maxBytes) {
      throw new Error(`the response's body is over ${String(maxBytes)} bytes (messageBytes)`);
    }
    chunks.push(value);
  }
  return joinBytes(chunks);
}

export async function fetchForVat(
  request: FetchRequest,
  options: FetchOptions,
): Promise<FetchResult> {
  const { allowedHosts, maxBytes, signal, confinedFetch } = options;
  const url = checkUrl(request.url, allowedHosts);
  const finished = new AbortController();
  const finish = (): void => finished.abort();
  const { integrity, ...checked } = checkInit(request.init, finished.signal);
  const init = { ...checked, integrity: signatureEntries(integrity) };
  signal.throwIfAborted();
  signal.addEventListener('abort', finish);
  try {
    const confined = init.redirect === 'follow' && confinedFetch?.(url, init, allowedHosts);
    const { response, redirects } = confined
      ? { response: await confined, redirects: 0 }
      : await fetchStepwise(url, init, options);
    const head = {
      type: response.type,
      url: response.url,
      redirected: response.redirected || redirects > 0,
      status: response.status,
      statusText: response.statusText,
      headers: [...response.headers].filter(([name]) => !/^set-cookie2?$/.test(name)),
    };
    const headJson = JSON.stringify({ ...head, body: '' });
    // Base64 takes four characters for every three bytes.
    const roomBytes = Math.floor((maxBytes - new TextEncoder().encode(headJson).length) / 4) * 3;
    const body = response.body && (await readBody(response.body, roomBytes));
    if (integrity && response.type === 'opaqueredirect') {
      throw new Error(
        `${url.host} answered with a redirect, which the browser hides from the integrity check`,
      );
    }
    if (!(await matchesDigests(integrity, body ?? new Uint8Array()))) {
      throw new Error(`the answer of ${new URL(response.url).host} fails the integrity check`);
    }
    return { ...head, body: body && toBase64(body) };
  } finally {
    signal.removeEventListener('abort', finish);
    // Finishing also drops the rest of a body that was not read to its end.
    finish();
  }
}
