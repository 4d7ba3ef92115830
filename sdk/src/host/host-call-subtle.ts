// Carries out `crypto.subtle` for vats. The host keeps no keys. Each key goes to its vat's worker
// as a recipe, which is a call that makes the same key, and is made again for every use. So the
// host has no key to leak, and a vat cannot name another vat's key.

import {
  decodeValue,
  encodeValue,
  SUBTLE_METHODS,
  type SubtleCall,
  type WireKey,
  type WireValue,
} from '../protocol/host-call-wire.ts';

type Method = SubtleCall['method'];

/** The methods that make keys, and the index of `extractable` among their arguments. */
const EXTRACTABLE_AT: Partial<Record<Method, number>> = {
  generateKey: 1,
  importKey: 3,
  deriveKey: 3,
  unwrapKey: 5,
};

/**
 * The cost of an operation is limited, because it cannot be aborted and every vat's operations wait
 * for the same few threads.
 */
const MAX_PBKDF2_ROUNDS = 20_000_000;
const MAX_RSA_BITS = 8192;
const MAX_KEYS_PER_CALL = 64;

function checkCall(value: unknown): SubtleCall {
  const { method, args } = Object(value) as Partial<SubtleCall>;
  if (!method || !SUBTLE_METHODS.includes(method) || !Array.isArray(args)) {
    throw new TypeError('this is not a call of a method of crypto.subtle');
  }
  return { method, args };
}

const numberIn = (record: unknown, name: string): number =>
  Number(Reflect.get(Object(record) as object, name)) || 0;

function checkCost(method: Method, [algorithm, , output]: unknown[], maxBytes: number): void {
  function check(what: string, amount: number, limit: number): void {
    if (amount <= limit) return;
    const message = `${what} is ${String(amount)}, over the limit of ${String(limit)}`;
    throw new DOMException(message, 'QuotaExceededError');
  }
  if (method === 'generateKey') {
    check('modulusLength', numberIn(algorithm, 'modulusLength'), MAX_RSA_BITS);
    check("the key's length in bits", numberIn(algorithm, 'length'), maxBytes);
  } else if (method === 'deriveBits' || method === 'deriveKey') {
    // WebCrypto takes a length modulo 2^32, so that a negative one is huge.
    const bits = (method === 'deriveBits' ? Number(output) : numberIn(output, 'length')) >>> 0;
    check('the length in bits', bits, maxBytes);
    const rounds = numberIn(algorithm, 'iterations') * Math.max(1, Math.ceil(bits / 256));
    check('the number of iterations, times the 256-bit blocks derived,', rounds, MAX_PBKDF2_ROUNDS);
  }
}

const invoke = (method: Method, args: unknown[]): Promise<unknown> =>
  (crypto.subtle[method] as (...args: unknown[]) => Promise<unknown>).apply(crypto.subtle, args);

/** Returns the call's arguments, with each recipe replaced by the key that it makes. */
async function readArguments(call: SubtleCall, budget: { keys: number; maxBytes: number }) {
  const keys = new Map<WireKey, unknown>();
  decodeValue(call.args, (key) => keys.set(key, undefined));
  budget.keys -= keys.size;
  if (budget.keys < 0) throw new TypeError('the call involves too many keys');
  for (const key of keys.keys()) {
    const recipe = checkCall(key.recipe);
    keys.set(key, await invoke(recipe.method, await readArguments(recipe, budget)));
  }
  const args = decodeValue(call.args, (key) => keys.get(key)) as unknown[];
  checkCost(call.method, args, budget.maxBytes);
  return args;
}

function toWire(key: CryptoKey, recipe: SubtleCall, extractable = key.extractable): WireValue {
  const { type, algorithm, usages } = key;
  return { key: { traits: encodeValue({ type, extractable, algorithm, usages }), recipe } };
}

/**
 * `key` must be extractable, so that its recipe can be an import of its JWK. `extractable` says
 * whether the key that the recipe makes is.
 */
async function exportToWire(key: CryptoKey, extractable: boolean): Promise<WireValue> {
  const args = ['jwk', await crypto.subtle.exportKey('jwk', key), key.algorithm, extractable];
  const recipe = [...args, key.usages].map((arg) => encodeValue(arg));
  return toWire(key, { method: 'importKey', args: recipe }, extractable);
}

async function makeExported(method: Method, args: unknown[], at: number): Promise<WireValue> {
  const extractable = Boolean(args[at]);
  const changed = args.map((arg, index) => index === at || arg);
  const made = (await invoke(method, changed)) as CryptoKey | CryptoKeyPair;
  if (!('privateKey' in made)) return exportToWire(made, extractable);
  const publicKey = await exportToWire(made.publicKey, true);
  return { record: { publicKey, privateKey: await exportToWire(made.privateKey, extractable) } };
}

export async function subtleForVat(request: unknown, maxBytes: number): Promise<WireValue> {
  const call = checkCall(request);
  const { method } = call;
  const args = await readArguments(call, { keys: MAX_KEYS_PER_CALL, maxBytes });
  const at = EXTRACTABLE_AT[method];
  if (at === undefined) return encodeValue(await invoke(method, args));
  if (method === 'generateKey') return makeExported(method, args, at);
  // Some keys refuse to be extractable: those for HKDF and PBKDF2, and a JWK with `ext: false`.
  // Their recipe is the call itself, which also reports any other failure.
  const exported =
    method === 'importKey' ? null : await makeExported(method, args, at).catch(() => null);
  return exported ?? toWire((await invoke(method, args)) as CryptoKey, call);
}
