// `Request`. Each option is read once, when the request is made, and what is sent comes from
// private state: a getter or a subclass cannot show one request and send another.

import { toBase64 } from '@exodus/bytes/base64.js';
import { type FetchInit, REDIRECT_MODES } from '#protocol/host-call-wire';
import type { Abort, Signal } from './abort.ts';
import type { Bodies } from './body.ts';
import { Headers, TOKEN } from './headers.ts';
import type { Urls } from './url.ts';
import { nameClass, toText } from './webidl.ts';

interface State extends Pick<FetchInit, 'method' | 'redirect' | 'integrity'> {
  url: string;
  headers: Headers;
  signal: Signal;
}

type Options = Partial<Record<Exclude<keyof State, 'url'> | 'body', unknown>> | null;

/** A vat may give these options, but they change nothing. A request shows the values that apply. */
const FIXED = {
  cache: 'no-store',
  credentials: 'omit',
  destination: '',
  duplex: 'half',
  keepalive: false,
  mode: 'cors',
  referrer: '',
  referrerPolicy: 'no-referrer',
};

function toMethod(value: unknown): string {
  const method = toText(value);
  if (!TOKEN.test(method) || /^(?:connect|trace|track)$/i.test(method)) {
    throw new TypeError(`${JSON.stringify(method)} cannot be the method of a request`);
  }
  return /^(?:delete|get|head|options|post|put)$/i.test(method) ? method.toUpperCase() : method;
}

function toRedirect(value: unknown): State['redirect'] {
  const mode = REDIRECT_MODES.find((known) => known === value);
  if (!mode) throw new TypeError('redirect must be "follow", "error" or "manual"');
  return mode;
}

export function makeRequest(bodies: Bodies, urls: Urls, abort: Abort) {
  const states = new WeakMap<object, State>();

  function stateOf(request: object): State {
    const state = states.get(request);
    if (!state) throw new TypeError('Illegal invocation');
    return state;
  }

  function toUrl(input: unknown): string {
    const { href, username, password } = urls.parse(input);
    if (username || password) throw new TypeError("a request's URL may not hold credentials");
    return href;
  }

  class Request extends bodies.Body {
    constructor(input: unknown, options?: Options) {
      super();
      const from = states.get(input as object);
      const {
        method = from?.method ?? 'GET',
        redirect = from?.redirect ?? 'follow',
        integrity = from?.integrity ?? '',
        headers = from?.headers,
        signal = from?.signal,
        body,
      } = options ?? {};
      const state = {
        url: from?.url ?? toUrl(input),
        method: toMethod(method),
        redirect: toRedirect(redirect),
        integrity: toText(integrity),
        headers: new Headers(headers),
        // The request shares the given signal. If it made one that followed it, as the standard
        // says, a long-lived signal would keep every follower alive.
        signal: abort.checkSignal(signal ?? new abort.AbortController().signal),
      };
      const inherited = from && bodies.contentOf(input as object);
      if ((body != null || inherited) && (state.method === 'GET' || state.method === 'HEAD')) {
        throw new TypeError(`a ${state.method} request cannot have a body`);
      }
      states.set(this, state);
      const content = body == null ? inherited?.move() : bodies.extract(body, state.headers);
      bodies.setContent(this, content);
    }

    clone(): Request {
      return new Request(this, { body: bodies.contentOf(this)?.clone().stream });
    }
  }
  for (const name of ['url', 'method', 'headers', 'redirect', 'integrity', 'signal'] as const) {
    Object.defineProperty(Request.prototype, name, {
      enumerable: true,
      get(this: object) {
        return stateOf(this)[name];
      },
    });
  }
  Object.assign(Request.prototype, FIXED);
  nameClass(Request, 'Request');

  /** What the host needs to carry out `fetch(input, options)`. */
  function prepare(input: unknown, options?: Options) {
    const request = new Request(input, options);
    const { url, signal, headers, ...rest } = stateOf(request);
    const content = bodies.contentOf(request);
    const init: FetchInit = {
      ...rest,
      headers: [...headers],
      body: content ? toBase64(content.bytes) : null,
    };
    return { url, init, signal };
  }

  return { Request, prepare };
}
