// The same code gives the same result in a vat as on a page with the browser's own globals.

import { GRANTABLE, test } from './support/endowed.ts';
import { expect } from './support/index.ts';

const PRELUDE = `
  const each = async (...actions) => {
    const results = [];
    for (const action of actions) {
      try { results.push(await action()); } catch (error) { results.push('threw ' + error.name); }
    }
    return results;
  };
  const list = (buffer) => [...new Uint8Array(buffer)];
  const bytes = (length) => Uint8Array.from({ length }, (_, index) => index);
  const traits = (key) => [String(key), key.type, key.extractable, key.algorithm, key.usages];
  const { subtle } = crypto;
  const gcm = { name: 'AES-GCM', iv: bytes(12), length: 256 };
  const hkdf = { name: 'HKDF', hash: 'SHA-256', salt: bytes(4), info: bytes(0) };
  const U = 'http://localhost/';`;

const CASES = {
  'atob and btoa': `return each(
    ...['', 'YQ', 'YQ==', 'YR', ' Y W\\nI= ', '/+8=', 'Y', 'YQ=', 'YQ===', '-_', null].map((it) => () => atob(it)),
    ...['', 'a', '\\xff\\x80\\0', '☃', 12].map((it) => () => btoa(it)),
    () => atob(btoa('x'.repeat(1e6))).length)`,

  'text coding': `return each(
    () => [...new TextEncoder().encode('é☃\\ud800')],
    () => new TextDecoder('shift_jis').decode(Uint8Array.of(0x82, 0xa0)),
    () => new TextDecoder('utf-8', { fatal: true }).decode(Uint8Array.of(255)))`,

  URL: `const url = new URL('../b c?x=1&y=%zz#h', 'https://u:p@Bücher.example:443/a/a/');
    const params = url.searchParams;
    return each(
      () => [url.href, url.origin, url.host, url.port, url.pathname, JSON.stringify(url), url.constructor.name],
      () => { params.append('q', 'a b&é'); return url.href; },
      () => { url.search = '??k=v'; return [[...params], params === url.searchParams]; },
      () => { url.port = 'x'; url.protocol = 'http'; url.hash = ''; return String(url); },
      () => { url.href = U + '?n=1'; params.delete('n'); return url.href; },
      () => { url.href = 'nonsense'; }, () => new URL('/'),
      () => [URL.canParse('/'), URL.canParse('/', U), URL.parse('/'), URL.parse('x', url)])`,

  URLSearchParams: `const params = new URLSearchParams('?b=1&a=%E2%98%83+%ff%&&b=2=3&c&%EF%BB%BFd=');
    return each(
      () => [[...params], params.size, params.get('b'), params.getAll('b'), params.get('z')],
      () => [params.has('b', '1'), params.has('b', '9'), [...params.keys()], [...params.values()]],
      () => { params.sort(); params.set('b', "!'()~*-._ \\ud800"); params.set('n', 1); return String(params); },
      () => { const seen = []; params.forEach((_, name) => { seen.push(name); params.delete(name); }); return seen; },
      ...[{ a: 1 }, [['a', 1]], new Map([[1, 2]]), params, [['a']], ['ab']].map((it) => () => String(new URLSearchParams(it))))`,

  Headers: `const headers = new Headers([['B', ' 1 '], ['a', 2], ['b', '3'], ['set-cookie', 'x'], ['set-cookie', 'y']]);
    return each(
      () => [[...headers], headers.get('B'), headers.get('z'), headers.getSetCookie(), String(headers)],
      () => { headers.set('b', ''); headers.delete('A'); return [...new Headers(headers)]; },
      () => headers.set('a b', ''), () => headers.set('a', 'x\\ny'), () => headers.set('a', '☃'),
      () => new Headers(null), () => Response.error().clone().headers.set('a', 'b'))`,

  Request: `const post = (body) => new Request(U, { method: 'post', body });
    return each(
      ...['é', new URLSearchParams('a=b c'), bytes(70).subarray(65), bytes(2).buffer, {}].map((body) => async () => {
        const request = post(body);
        return [request.method, [...request.headers], await request.clone().text(), list(await request.arrayBuffer()), request.bodyUsed];
      }),
      async () => { const a = post('x'), b = new Request(a, { headers: { h: 1 } }); return [a.bodyUsed, [...b.headers], await b.text()]; },
      async () => { const a = post('x'); await a.text(); return a.clone(); },
      () => { const a = new Request(new URL(U)).clone(); return [a.url, a.body, a.redirect, a.signal.aborted]; },
      () => new Request(U, { body: '' }), () => new Request(U, { method: 'TRACE' }),
      () => new Request(U, { signal: {} }), () => new Request(U, { redirect: 'no' }))`,

  Response: `const show = async (it) => [it.type, it.ok, it.status, it.statusText, [...it.headers], await it.text(), it.bodyUsed];
    return each(
      ...[new Response(), new Response('\\ufeffa', { status: 404, statusText: 'No' }), Response.json({ a: 1 }),
        Response.error(), Response.redirect(U, 307), new Response(new Response('piped').body)].map((it) => () => show(it)),
      () => new Response('', { status: 204 }), () => new Response('', { status: 99 }), () => new Response('{').json(),
      async () => { const it = new Response('a'); await it.text(); return it.text(); },
      async () => { const it = new Response('a'), reader = it.body.getReader();
        return [it.body.locked, it.bodyUsed, await each(() => it.text()), list((await reader.read()).value), (await reader.read()).done, it.bodyUsed]; },
      async () => { const seen = []; for await (const chunk of new Response('ab').body) seen.push(...chunk); return seen; })`,

  'abort signals': `const seen = [], controller = new AbortController(), { signal } = controller;
    const follower = AbortSignal.any([AbortSignal.any([signal])]);
    const twice = () => seen.push(['once only', follower.aborted]), removed = () => seen.push('removed');
    follower.onabort = () => seen.push('follower');
    for (const listener of [twice, twice, removed, { handleEvent: () => seen.push('object') }]) signal.addEventListener('abort', listener);
    signal.removeEventListener('abort', removed);
    signal.onabort = function (event) { seen.push([event.type, event.target === this]); event.stopImmediatePropagation(); };
    signal.addEventListener('abort', () => seen.push('stopped'));
    controller.abort(); controller.abort('again');
    const timed = AbortSignal.timeout(1);
    await new Promise((resolve) => timed.addEventListener('abort', resolve));
    return each(() => seen, () => signal.throwIfAborted(), () => timed.throwIfAborted(), () => new AbortSignal(),
      () => [signal.reason.code, signal.reason instanceof Error, follower.reason === signal.reason, AbortSignal.abort(null).reason],
      () => AbortSignal.timeout(-1))`,

  'random values': `return each(
    () => { const all = new Uint32Array(12), part = all.subarray(2, 10);
      return [crypto.getRandomValues(part) === part, part.some(Boolean), all[0], all[1], all[10], all[11]]; },
    () => /^[\\da-f]{8}-[\\da-f]{4}-4[\\da-f]{3}-[89ab][\\da-f]{3}-[\\da-f]{12}$/.test(crypto.randomUUID()),
    () => crypto.randomUUID() === crypto.randomUUID(), () => subtle instanceof SubtleCrypto,
    ...[new Float32Array(1), new DataView(new ArrayBuffer(1)), new Uint8Array(65537), []].map((it) => () => crypto.getRandomValues(it)))`,

  'secret keys': `const key = await subtle.importKey('raw', bytes(32), 'AES-GCM', false, ['encrypt', 'decrypt']);
    const sealed = await subtle.encrypt(gcm, key, bytes(5));
    const password = await subtle.importKey('raw', bytes(8), 'PBKDF2', false, ['deriveKey', 'deriveBits']);
    const pbkdf2 = { name: 'PBKDF2', hash: 'SHA-256', salt: bytes(8), iterations: 10 };
    const mac = await subtle.deriveKey(pbkdf2, password, { name: 'HMAC', hash: 'SHA-1' }, false, ['sign']);
    const wrapper = await subtle.generateKey({ name: 'AES-KW', length: 128 }, false, ['wrapKey', 'unwrapKey']);
    const open = await subtle.deriveKey(pbkdf2, password, gcm, true, ['encrypt']);
    const wrapped = await subtle.wrapKey('raw', open, wrapper, 'AES-KW');
    return each(
      () => [key, password, mac, wrapper].map(traits), () => [list(sealed), Reflect.ownKeys(key)],
      async () => list(await subtle.digest({ name: 'SHA-256' }, new DataView(bytes(9).buffer, 3))),
      async () => list(await subtle.decrypt(gcm, key, sealed)), () => subtle.decrypt(gcm, key, bytes(30)),
      async () => list(await subtle.sign('HMAC', mac, bytes(3))), () => subtle.verify('HMAC', mac, bytes(1), bytes(1)),
      async () => list(await subtle.deriveBits(pbkdf2, password, 64)), () => subtle.exportKey('jwk', open),
      ...[key, mac, wrapper].flatMap((it) => [() => subtle.exportKey('raw', it), () => subtle.wrapKey('raw', it, wrapper, 'AES-KW')]),
      async () => list(await subtle.encrypt(gcm, await subtle.unwrapKey('raw', wrapped, wrapper, 'AES-KW', gcm, false, ['encrypt']), bytes(1))),
      async () => list(await subtle.deriveBits(hkdf, await subtle.unwrapKey('raw', wrapped, wrapper, 'AES-KW', 'HKDF', false, ['deriveBits']), 64)),
      () => subtle.encrypt(gcm, { ...key }, bytes(1)), () => subtle.digest('MD5', bytes(1)), () => subtle.digest('SHA-1', 'text'))`,

  'key pairs': `const signs = (algorithm) => async () => {
      const { privateKey, publicKey } = await subtle.generateKey(algorithm, false, ['sign', 'verify']);
      const imported = await subtle.importKey('spki', await subtle.exportKey('spki', publicKey), algorithm, true, ['verify']);
      const signature = await subtle.sign(algorithm, privateKey, bytes(3));
      return [traits(privateKey), traits(publicKey), await each(() => subtle.exportKey('pkcs8', privateKey),
        ...[3, 4].map((length) => () => subtle.verify(algorithm, imported, signature, bytes(length))))];
    };
    const agrees = (algorithm) => async () => {
      const [a, b] = await Promise.all([0, 1].map(() => subtle.generateKey(algorithm, false, ['deriveKey'])));
      const secret = async (own, other) => String(list(await subtle.deriveBits(hkdf,
        await subtle.deriveKey({ ...algorithm, public: other.publicKey }, own.privateKey, 'HKDF', false, ['deriveBits']), 64)));
      return (await secret(a, b)) === (await secret(b, a));
    };
    return Promise.all([
      signs({ name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' }), signs({ name: 'Ed25519' }),
      signs({ name: 'RSA-PSS', modulusLength: 1024, publicExponent: Uint8Array.of(1, 0, 1), hash: 'SHA-256', saltLength: 8 }),
      agrees({ name: 'ECDH', namedCurve: 'P-384' }), agrees({ name: 'X25519' })].map((it) => it()))`,
};

for (const [name, body] of Object.entries(CASES)) {
  test(`${name}: as on the web`, async ({ endow, page }) => {
    const source = `(async () => { ${PRELUDE} ${body} })().then(JSON.stringify)`;
    const { run } = await endow(GRANTABLE);
    expect(JSON.parse(await run(`return ${source}`))).toEqual(
      JSON.parse(await page.evaluate<string>(source)),
    );
  });
}
