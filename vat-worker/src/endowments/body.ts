// What `Request` and `Response` share: taking a body from a vat's value, and reading it back.

import { copyBytes } from '#protocol/host-call-wire';
import { Content, contentOfStream } from './body-stream.ts';
import type { Headers } from './headers.ts';
import type { Primitives } from './primitives.ts';
import type { Urls } from './url.ts';
import { nameClass, promiseOf, toText } from './webidl.ts';

export type Bodies = ReturnType<typeof makeBodies>;

export function makeBodies({ TextEncoder, TextDecoder }: Primitives, { URLSearchParams }: Urls) {
  const contents = new WeakMap<object, Content>();

  /**
   * Makes a body's content from a vat's value. It also gives `headers` the content type that the
   * value implies, unless they have one.
   */
  function extract(value: unknown, headers: Headers, textType = 'text/plain;charset=UTF-8') {
    const streamed = contentOfStream(value);
    if (streamed) return streamed.move();
    const bytes = copyBytes(value);
    if (bytes) return new Content(bytes);
    if (!headers.has('content-type')) {
      const isForm = value instanceof URLSearchParams;
      const type = isForm ? 'application/x-www-form-urlencoded;charset=UTF-8' : textType;
      headers.set('content-type', type);
    }
    return new Content(new TextEncoder().encode(toText(value)));
  }

  const consume = (body: object) => contents.get(body)?.move().bytes ?? new Uint8Array();
  const consumeText = (body: object) => new TextDecoder().decode(consume(body));
  const lacking = (type: string) =>
    Promise.reject(new TypeError(`a vat has no ${type}: read the body with bytes() or text()`));

  class Body {
    get body() {
      return contents.get(this)?.stream ?? null;
    }

    get bodyUsed(): boolean {
      return contents.get(this)?.used ?? false;
    }

    bytes(): Promise<Uint8Array> {
      return promiseOf(() => consume(this).slice());
    }

    arrayBuffer(): Promise<ArrayBuffer> {
      return promiseOf(() => consume(this).slice().buffer);
    }

    text(): Promise<string> {
      return promiseOf(() => consumeText(this));
    }

    json(): Promise<unknown> {
      return promiseOf((): unknown => JSON.parse(consumeText(this)));
    }

    blob(): Promise<never> {
      return lacking('Blob');
    }

    formData(): Promise<never> {
      return lacking('FormData');
    }
  }
  nameClass(Body, 'Body');

  return {
    Body,
    extract,
    contentOf: (body: object) => contents.get(body),
    setContent(body: object, content: Content | undefined): void {
      if (content) contents.set(body, content);
    },
  };
}
