// `URLSearchParams`: a list of pairs, read and written as application/x-www-form-urlencoded.

import type { Primitives } from './primitives.ts';
import { isObject, nameClass, pairsOf, toUnicode } from './webidl.ts';

type Pair = [name: string, value: string];

const encode = (text: string): string =>
  encodeURIComponent(text)
    .replace(/[!'()~]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`)
    .replaceAll('%20', '+');

function matcher(name: unknown, value?: unknown): (pair: Pair) => boolean {
  const wantedName = toUnicode(name);
  const wantedValue = value === undefined ? value : toUnicode(value);
  return (pair) => pair[0] === wantedName && (wantedValue === undefined || pair[1] === wantedValue);
}

export function makeSearchParams({ TextDecoder }: Primitives) {
  const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

  /** Unlike `decodeURIComponent`, this forgives a stray `%` and bytes that are not UTF-8. */
  const decode = (text: string): string =>
    text
      .replaceAll('+', ' ')
      .replace(/(?:%[\da-f]{2})+/gi, (run) =>
        utf8.decode(Uint8Array.from(run.slice(1).split('%'), (hex) => parseInt(hex, 16))),
      );

  function parse(search: string): Pair[] {
    const fields = search.replace(/^\?/, '').split('&').filter(Boolean);
    return fields.map((field) => {
      const [name = '', ...rest] = field.split('=');
      return [decode(name), decode(rest.join('='))];
    });
  }

  /**
   * Makes a URL's `searchParams`. They tell the URL of each change, and the URL can `reset` them.
   */
  let link!: (
    search: string,
    onChange: (search: string) => void,
  ) => { params: URLSearchParams; reset: (search: string) => void };

  class URLSearchParams {
    #pairs: Pair[];
    #onChange: ((search: string) => void) | undefined;

    constructor(init: unknown = '') {
      this.#pairs = isObject(init)
        ? pairsOf(init, 'URLSearchParams').map(([name, it]) => [toUnicode(name), toUnicode(it)])
        : parse(toUnicode(init));
    }

    static {
      link = (search, onChange) => {
        const params = new URLSearchParams(search);
        params.#onChange = onChange;
        return { params, reset: (changed) => void (params.#pairs = parse(changed)) };
      };
    }

    get size(): number {
      return this.#pairs.length;
    }

    get(name: unknown): string | null {
      return this.#pairs.find(matcher(name))?.[1] ?? null;
    }

    getAll(name: unknown): string[] {
      return this.#pairs.filter(matcher(name)).map(([, value]) => value);
    }

    has(name: unknown, value?: unknown): boolean {
      return this.#pairs.some(matcher(name, value));
    }

    append(name: unknown, value: unknown): void {
      this.#pairs.push([toUnicode(name), toUnicode(value)]);
      this.#changed();
    }

    set(name: unknown, value: unknown): void {
      const pair: Pair = [toUnicode(name), toUnicode(value)];
      const first = this.#pairs.findIndex(matcher(pair[0]));
      this.#pairs = this.#pairs.filter(([other]) => other !== pair[0]);
      this.#pairs.splice(first < 0 ? this.#pairs.length : first, 0, pair);
      this.#changed();
    }

    delete(name: unknown, value?: unknown): void {
      const matches = matcher(name, value);
      this.#pairs = this.#pairs.filter((pair) => !matches(pair));
      this.#changed();
    }

    sort(): void {
      this.#pairs.sort(([a], [b]) => Number(a > b) - Number(a < b));
      this.#changed();
    }

    forEach(callback: (...args: unknown[]) => void, thisArg?: unknown): void {
      for (const [name, value] of this.entries()) callback.call(thisArg, value, name, this);
    }

    /** The pairs are read by index, so that an iterator sees changes made while it runs. */
    *entries(): Generator<Pair> {
      for (let index = 0, pair; (pair = this.#pairs[index]); index += 1) yield [...pair];
    }

    *keys(): Generator<string> {
      for (const [name] of this.entries()) yield name;
    }

    *values(): Generator<string> {
      for (const [, value] of this.entries()) yield value;
    }

    [Symbol.iterator](): Generator<Pair> {
      return this.entries();
    }

    toString(): string {
      return this.#serialize();
    }

    #serialize(): string {
      return this.#pairs.map((pair) => pair.map(encode).join('=')).join('&');
    }

    #changed(): void {
      this.#onChange?.(this.#serialize());
    }
  }
  nameClass(URLSearchParams, 'URLSearchParams');

  return { URLSearchParams, link };
}
