// `Response`: one that a vat makes, or one that the host has read to its end.

import { fromBase64 } from '@exodus/bytes/base64.js';
import { type FetchResult, REDIRECT_STATUSES } from '#protocol/host-call-wire';
import { Content } from './body-stream.ts';
import type { Bodies } from './body.ts';
import { cloneHeaders, Headers, makeImmutable } from './headers.ts';
import type { Urls } from './url.ts';
import { nameClass, toText } from './webidl.ts';

type State = Omit<FetchResult, 'headers' | 'body'> & { headers: Headers };
type Options = { status?: unknown; statusText?: unknown; headers?: unknown } | null;

const BODILESS_STATUSES = [204, 205, 304];

export function makeResponse(bodies: Bodies, urls: Urls) {
  const states = new WeakMap<object, State>();

  function stateOf(response: object): State {
    const state = states.get(response);
    if (!state) throw new TypeError('Illegal invocation');
    return state;
  }

  function setBody(response: Response, body: unknown, textType?: string): void {
    const { status, headers } = stateOf(response);
    if (BODILESS_STATUSES.includes(status)) {
      throw new TypeError(`a response with status ${String(status)} cannot have a body`);
    }
    bodies.setContent(response, bodies.extract(body, headers, textType));
  }

  function assemble(state: Partial<State>, content?: Content): Response {
    const response = new Response();
    Object.assign(stateOf(response), state);
    bodies.setContent(response, content);
    return response;
  }

  class Response extends bodies.Body {
    constructor(body?: unknown, options?: Options) {
      super();
      const { status = 200, statusText = '', headers } = options ?? {};
      const state = {
        type: 'default',
        url: '',
        redirected: false,
        status: Math.trunc(Number(status)),
        statusText: toText(statusText),
        headers: new Headers(headers),
      };
      if (!(state.status >= 200 && state.status <= 599)) {
        throw new RangeError("a response's status must be from 200 to 599");
      }
      if (/[^\t\x20-\x7e\x80-\xff]/.test(state.statusText)) {
        throw new TypeError("a response's statusText must be one line of Latin-1 text");
      }
      states.set(this, state);
      if (body != null) setBody(this, body);
    }

    static error(): Response {
      return assemble({ type: 'error', status: 0, headers: makeImmutable(new Headers()) });
    }

    static json(data: unknown, options?: Options): Response {
      const text = JSON.stringify(data) as string | undefined;
      if (text === undefined) throw new TypeError('Response.json: the value has no JSON form');
      const response = new Response(null, options);
      setBody(response, text, 'application/json');
      return response;
    }

    static redirect(url: unknown, status: unknown = 302): Response {
      const headers = makeImmutable(new Headers({ location: urls.parse(url).href }));
      if (!REDIRECT_STATUSES.includes(Number(status))) {
        throw new RangeError(`a redirect's status must be one of ${REDIRECT_STATUSES.join(', ')}`);
      }
      return assemble({ status: Number(status), headers });
    }

    get ok(): boolean {
      const { status } = stateOf(this);
      return status >= 200 && status <= 299;
    }

    clone(): Response {
      const state = stateOf(this);
      const content = bodies.contentOf(this)?.clone();
      return assemble({ ...state, headers: cloneHeaders(state.headers) }, content);
    }
  }
  for (const name of ['type', 'url', 'redirected', 'status', 'statusText', 'headers'] as const) {
    Object.defineProperty(Response.prototype, name, {
      enumerable: true,
      get(this: object) {
        return stateOf(this)[name];
      },
    });
  }
  nameClass(Response, 'Response');

  const receive = ({ headers, body, ...rest }: FetchResult): Response =>
    assemble(
      { ...rest, headers: makeImmutable(new Headers(headers)) },
      body === null ? undefined : new Content(fromBase64(body)),
    );

  return { Response, receive };
}
