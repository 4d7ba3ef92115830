// `Headers`. It takes any well-formed header; the host decides which of them are sent.

import { isObject, nameClass, pairsOf, toText } from './webidl.ts';

export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

function toName(name: unknown): string {
  const text = toText(name);
  if (!TOKEN.test(text)) throw new TypeError(`${JSON.stringify(text)} is not a header's name`);
  return text.toLowerCase();
}

function toValue(name: string, value: unknown): string {
  const text = toText(value).replace(/^[\t\n\r ]+|[\t\n\r ]+$/g, '');
  if (/[\0\n\r\u0100-\uffff]/.test(text)) {
    throw new TypeError(`the header "${name}" has a line break, a NUL or a character above U+00FF`);
  }
  return text;
}

const immutable = new WeakSet<Headers>();

export class Headers {
  readonly #values = new Map<string, string[]>();

  constructor(init?: unknown) {
    if (init === undefined) return;
    if (!isObject(init)) throw new TypeError('headers must be a record or a list of pairs');
    for (const [name, value] of pairsOf(init, 'Headers')) this.#append(toName(name), value);
  }

  get(name: unknown): string | null {
    return this.#values.get(toName(name))?.join(', ') ?? null;
  }

  getSetCookie(): string[] {
    return [...(this.#values.get('set-cookie') ?? [])];
  }

  has(name: unknown): boolean {
    return this.#values.has(toName(name));
  }

  append(name: unknown, value: unknown): void {
    this.#append(this.#toChange(name), value);
  }

  set(name: unknown, value: unknown): void {
    const key = this.#toChange(name);
    this.#values.set(key, [toValue(key, value)]);
  }

  delete(name: unknown): void {
    this.#values.delete(this.#toChange(name));
  }

  forEach(callback: (...args: unknown[]) => void, thisArg?: unknown): void {
    for (const [name, value] of this.entries()) callback.call(thisArg, value, name, this);
  }

  *entries(): Generator<[string, string]> {
    for (const name of [...this.#values.keys()].sort()) {
      const values = this.#values.get(name);
      if (!values) continue;
      for (const value of name === 'set-cookie' ? values : [values.join(', ')]) yield [name, value];
    }
  }

  *keys(): Generator<string> {
    for (const [name] of this.entries()) yield name;
  }

  *values(): Generator<string> {
    for (const [, value] of this.entries()) yield value;
  }

  [Symbol.iterator](): Generator<[string, string]> {
    return this.entries();
  }

  #append(name: string, value: unknown): void {
    this.#values.set(name, [...(this.#values.get(name) ?? []), toValue(name, value)]);
  }

  #toChange(name: unknown): string {
    if (immutable.has(this)) throw new TypeError('these headers cannot be changed');
    return toName(name);
  }
}
nameClass(Headers, 'Headers');

export function makeImmutable(headers: Headers): Headers {
  immutable.add(headers);
  return headers;
}

export function cloneHeaders(headers: Headers): Headers {
  const clone = new Headers(headers);
  return immutable.has(headers) ? makeImmutable(clone) : clone;
}
