// Answers the guest's calls. Every answer that could come out differently on another day or another
// host goes through the crank's tape. Only UTF-8 bypasses the tape, since its results are fixed.

import { fromBase64, toBase64 } from '@exodus/bytes/base64.js';
import { makeWebPrimitives } from '../../endowments/primitives.ts';
import type { Decoded, DecoderOptions, HostCalls } from '../boundary.ts';
import type { Store } from '../interface.ts';
import type { Tape } from './tape.ts';

const web = makeWebPrimitives();

/** The one encoding whose decoder remembers something from one character to the next. */
const STATEFUL_ENCODING = 'iso-2022-jp';

function orNull<T>(attempt: () => T): T | null {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof TypeError || error instanceof RangeError) return null;
    throw error;
  }
}

function decode(base64: string, options: DecoderOptions, stream: boolean): Decoded {
  const decoder = new TextDecoder(options.encoding, options);
  const text = orNull(() => decoder.decode(fromBase64(base64), { stream }));
  if (text === null) return null;
  const isDrained = orNull(() => decoder.decode()) === '';
  return { text, isBetweenCharacters: isDrained && options.encoding !== STATEFUL_ENCODING };
}

function makeCalls(store: Store, tape: Tape): HostCalls {
  return {
    get: (key) => tape.read(() => store.get(key) ?? null),
    getNextKey: (priorKey) => tape.read(() => store.getNextKey(priorKey) ?? null),
    set(key, value) {
      tape.write(() => store.set(key, value), key.length + value.length);
      return null;
    },
    delete(key) {
      tape.write(() => store.delete(key), key.length);
      return null;
    },
    randomBytes: (count) => tape.read(() => toBase64(web.randomBytes(count))),
    parseUrl: (input, base) => tape.read(() => web.parseUrl(input, base ?? undefined) ?? null),
    changeUrl: (...args) => tape.read(() => web.changeUrl(...args)),
    nameEncoding: (label) => tape.read(() => orNull(() => new TextDecoder(label).encoding)),
    encodeText: (text) => toBase64(new TextEncoder().encode(text)),
    decodeText: (...args) =>
      args[1].encoding === 'utf-8' ? decode(...args) : tape.read(() => decode(...args)),
  };
}

/** Makes a function from the JSON of a call to the JSON of its answer, if it has one. */
export function makeAnswerer(store: Store, tape: Tape): (request: string) => string | undefined {
  const calls = makeCalls(store, tape);
  return (request) => {
    tape.note(request);
    const [name, ...args] = JSON.parse(request) as [keyof HostCalls, ...unknown[]];
    const answer: unknown = Reflect.apply(calls[name], undefined, args);
    return answer === null ? undefined : JSON.stringify(answer);
  };
}
