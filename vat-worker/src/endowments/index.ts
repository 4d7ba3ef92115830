// Makes the globals that a vat's config grants, hardened. A module is evaluated only if one of
// its globals is needed, and loading waits for nothing but promise jobs, so it fits in one crank.

import type { grantableGlobalNames } from '#protocol';
import type { Powers } from './powers.ts';

type GlobalName = (typeof grantableGlobalNames)[number];

function once<T>(make: () => Promise<T>): () => Promise<T> {
  let made: Promise<T> | undefined;
  // All that a module makes is hardened, since an instance leads to its class whether or not that
  // class was granted.
  return () => (made ??= make().then(harden));
}

export async function makeEndowments(
  names: string[],
  powers: Powers,
): Promise<Record<string, unknown>> {
  const { primitives } = powers;
  const builtIn = () => Promise.resolve(primitives);
  const base64 = once(async () => (await import('./base64.ts')).base64);
  const timers = once(async () => (await import('./timers.ts')).makeTimers(powers));
  const crypto = once(async () => (await import('./crypto.ts')).makeCrypto(powers));
  const url = once(async () => (await import('./url.ts')).makeUrl(primitives));
  const abort = once(async () =>
    (await import('./abort.ts')).makeAbort(powers, { mayTime: names.includes('AbortSignal') }),
  );
  const http = once(async () =>
    (await import('./fetch.ts')).makeFetch(powers, await url(), await abort()),
  );
  // The compiler checks that these are exactly the globals that the kernel lets a config name.
  const sources: Record<GlobalName, () => Promise<object>> = {
    setTimeout: timers,
    clearTimeout: timers,
    setInterval: timers,
    clearInterval: timers,
    Date: builtIn,
    Math: builtIn,
    TextEncoder: builtIn,
    TextDecoder: builtIn,
    crypto,
    SubtleCrypto: crypto,
    fetch: http,
    Request: http,
    Headers: http,
    Response: http,
    URL: url,
    URLSearchParams: url,
    atob: base64,
    btoa: base64,
    AbortController: abort,
    AbortSignal: abort,
  };

  const globals: Record<string, unknown> = {};
  for (const name of names) {
    const source = Object.hasOwn(sources, name) ? sources[name as GlobalName] : undefined;
    if (!source) throw new Error(`"${name}" is not a global that can be granted`);
    globals[name] = Reflect.get(await source(), name);
  }
  return harden(globals);
}
