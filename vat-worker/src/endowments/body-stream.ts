// The `body` of a request or response: the reading side of a `ReadableStream`, over bytes that are
// all there already. No read waits for anything, so none can end outside the crank it began in.

import { nameClass, promiseOf } from './webidl.ts';

/** Bytes that can be read once. They are never changed, so clones share them. */
export class Content {
  readonly bytes: Uint8Array;
  used = false;
  locked = false;
  #stream: BodyStream | undefined;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  get stream(): BodyStream {
    return (this.#stream ??= new BodyStream(this));
  }

  clone(): Content {
    if (this.used || this.locked) throw new TypeError('the body has already been read');
    return new Content(this.bytes);
  }

  /** Marks this content as read, and returns an unread one with the same bytes. */
  move(): Content {
    const moved = this.clone();
    this.used = this.locked = true;
    return moved;
  }
}

function makeReader(content: Content) {
  if (content.locked) throw new TypeError('the body is locked to another reader');
  content.locked = true;
  let released = false;
  let close: (value: undefined) => void;
  const closed = new Promise<undefined>((resolve) => (close = resolve));

  /** Marks the content as read, and returns whether any bytes were left to read. */
  function finish(): boolean {
    if (released) throw new TypeError('this reader has been released');
    const hadMore = !content.used && content.bytes.length > 0;
    content.used = true;
    close(undefined);
    return hadMore;
  }

  return harden({
    closed,
    read: () =>
      promiseOf(() =>
        finish() ? { done: false, value: content.bytes.slice() } : { done: true, value: undefined },
      ),
    cancel: () => promiseOf(() => void finish()),
    releaseLock(): void {
      if (!released) content.locked = false;
      released = true;
    },
  });
}

const contents = new WeakMap<object, Content>();

export const contentOfStream = (value: unknown) => contents.get(value as object);

class BodyStream {
  readonly #content: Content;

  constructor(content: Content) {
    if (!(content instanceof Content)) throw new TypeError('Illegal constructor');
    this.#content = content;
    contents.set(this, content);
  }

  get locked(): boolean {
    return this.#content.locked;
  }

  getReader(options?: { mode?: unknown }) {
    if (options?.mode !== undefined) throw new TypeError('a body has only the default reader');
    return makeReader(this.#content);
  }

  async cancel(): Promise<void> {
    const reader = makeReader(this.#content);
    await reader.cancel();
    reader.releaseLock();
  }

  tee(): BodyStream[] {
    const moved = this.#content.move();
    return [moved.stream, moved.clone().stream];
  }

  async *values(): AsyncGenerator<Uint8Array> {
    const reader = makeReader(this.#content);
    const { value } = await reader.read();
    try {
      if (value) yield value;
    } finally {
      reader.releaseLock();
    }
  }

  [Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    return this.values();
  }
}
nameClass(BodyStream, 'ReadableStream');
harden(BodyStream);
