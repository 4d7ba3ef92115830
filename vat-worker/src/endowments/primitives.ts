// All that the endowments take from the engine they run on; the rest is plain JavaScript. Every
// primitive is synchronous, so none can call into a vat outside a crank.

export const URL_PARTS = [
  'href',
  'origin',
  'protocol',
  'username',
  'password',
  'host',
  'hostname',
  'port',
  'pathname',
  'search',
  'hash',
] as const;

export type UrlPart = (typeof URL_PARTS)[number];
export type UrlParts = Record<UrlPart, string>;

export interface Primitives {
  /** These four are handed to vats as they are. SES knows them, and has pruned and frozen them. */
  Date: DateConstructor;
  Math: Math;
  TextEncoder: typeof TextEncoder;
  TextDecoder: typeof TextDecoder;
  /** Returns `count` bytes, at most 65,536, from a cryptographic source. */
  randomBytes: (count: number) => Uint8Array;
  /** Parses a URL, and returns `undefined` if the input is not one. */
  parseUrl: (input: string, base?: string) => UrlParts | undefined;
  /** What the URL standard's setter for `part` makes of `href`. */
  changeUrl: (href: string, part: Exclude<UrlPart, 'href' | 'origin'>, value: string) => UrlParts;
}

const partsOf = (url: URL) =>
  Object.fromEntries(URL_PARTS.map((part) => [part, url[part]])) as UrlParts;

/** The primitives of a browser's worker or a Node thread. */
export function makeWebPrimitives(): Primitives {
  return {
    Date,
    Math,
    TextEncoder,
    TextDecoder,
    randomBytes: (count) => crypto.getRandomValues(new Uint8Array(count)),
    parseUrl: (input, base) =>
      URL.canParse(input, base) ? partsOf(new URL(input, base)) : undefined,
    changeUrl(href, part, value) {
      const url = new URL(href);
      url[part] = value;
      return partsOf(url);
    },
  };
}
