// `URL` and `URLSearchParams`. The engine does the parsing, but its own class stays out of reach:
// that one can also make `blob:` URLs.

import { type Primitives, URL_PARTS, type UrlPart, type UrlParts } from './primitives.ts';
import { makeSearchParams } from './url-search-params.ts';
import { nameClass, toUnicode } from './webidl.ts';

export type Urls = ReturnType<typeof makeUrl>;

export function makeUrl(primitives: Primitives) {
  const { URLSearchParams, link } = makeSearchParams(primitives);

  const tryParse = (input: unknown, base?: unknown) =>
    primitives.parseUrl(toUnicode(input), base === undefined ? base : toUnicode(base));

  function parse(input: unknown, base?: unknown): UrlParts {
    const text = toUnicode(input);
    const parts = tryParse(text, base);
    if (!parts) throw new TypeError(`Invalid URL: ${JSON.stringify(text)}`);
    return parts;
  }

  class URL {
    #parts: UrlParts;
    #query: ReturnType<typeof link> | undefined;

    constructor(input: unknown, base?: unknown) {
      this.#parts = parse(input, base);
    }

    static canParse(input: unknown, base?: unknown): boolean {
      return tryParse(input, base) !== undefined;
    }

    static parse(input: unknown, base?: unknown): URL | null {
      const parts = tryParse(input, base);
      return parts ? new URL(parts.href) : null;
    }

    get searchParams() {
      this.#query ??= link(this.#parts.search, (search) => {
        this.#parts = primitives.changeUrl(this.#parts.href, 'search', search);
      });
      return this.#query.params;
    }

    toString(): string {
      return this.#parts.href;
    }

    toJSON(): string {
      return this.#parts.href;
    }

    #set(part: Exclude<UrlPart, 'origin'>, value: string): void {
      this.#parts =
        part === 'href' ? parse(value) : primitives.changeUrl(this.#parts.href, part, value);
      if (part === 'href' || part === 'search') this.#query?.reset(this.#parts.search);
    }

    static {
      for (const part of URL_PARTS) {
        Object.defineProperty(this.prototype, part, {
          enumerable: true,
          get(this: URL) {
            return this.#parts[part];
          },
          ...(part !== 'origin' && {
            set(this: URL, value: unknown) {
              this.#set(part, toUnicode(value));
            },
          }),
        });
      }
    }
  }
  nameClass(URL, 'URL');

  return { URL, URLSearchParams, parse };
}
