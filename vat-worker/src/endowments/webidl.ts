// What the web's interfaces have in common: their errors, their tags, and how they read arguments.

const LEGACY_CODES = new Map([
  ['InvalidCharacterError', 5],
  ['NotSupportedError', 9],
  ['InvalidStateError', 11],
  ['SyntaxError', 12],
  ['InvalidAccessError', 15],
  ['TypeMismatchError', 17],
  ['AbortError', 20],
  ['QuotaExceededError', 22],
  ['TimeoutError', 23],
]);

/** Gives a class its name, which minifying loses, and its instances their `[object Name]`. */
export function nameClass(constructor: { prototype: object }, name: string): void {
  Object.defineProperty(constructor, 'name', { value: name });
  Object.defineProperty(constructor.prototype, Symbol.toStringTag, { value: name });
}

export class DomException extends Error {
  readonly #name: string;

  constructor(message: string, name: string) {
    super(message);
    this.#name = name;
  }

  override get name(): string {
    return this.#name;
  }

  get code(): number {
    return LEGACY_CODES.get(this.#name) ?? 0;
  }
}
nameClass(DomException, 'DOMException');
harden(DomException);

export function errorFromHost({ name, message }: { name: string; message: string }): Error {
  if (name === 'TypeError') return new TypeError(message);
  if (name === 'RangeError') return new RangeError(message);
  return new DomException(message, name);
}

/** The first argument of a constructor that vats may not call. */
export const INTERNAL = Symbol('internal');

export function assertInternal(token: unknown): void {
  if (token !== INTERNAL) throw new TypeError('Illegal constructor');
}

export function toText(value: unknown): string {
  if (typeof value === 'symbol') throw new TypeError('a symbol cannot be used as a string');
  return String(value);
}

/** As `toText`, with U+FFFD for each lone surrogate. */
export const toUnicode = (value: unknown): string =>
  toText(value).replace(/\p{Surrogate}/gu, '\uFFFD');

export const isObject = (value: unknown): value is object => Object(value) === value;

/** The entries of a record, or of an iterable of pairs. */
export function pairsOf(init: object, label: string): [unknown, unknown][] {
  if (!(Symbol.iterator in init)) return Object.entries(init);
  return Array.from(init as Iterable<unknown>, (entry) => {
    const pair = isObject(entry) ? [...(entry as Iterable<unknown>)] : [];
    if (pair.length !== 2) throw new TypeError(`${label}: each entry must be a name and a value`);
    return [pair[0], pair[1]];
  });
}

/** Calls `action` at once, and gives what it returns or throws as a promise. */
export const promiseOf = <T>(action: () => T | Promise<T>): Promise<T> =>
  new Promise((resolve) => {
    resolve(action());
  });
