import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { encodeValue, type FetchInit } from '../protocol/host-call-wire.ts';
import type { HostRequest } from '../protocol/index.ts';
import { hostCall } from './host-call.ts';

const MAX_BYTES = 10_000;
const GET: FetchInit = {
  method: 'GET',
  headers: [],
  body: null,
  redirect: 'follow',
  integrity: '',
};

const ask = (request: HostRequest, allowedHosts = ['127.0.0.1']) =>
  hostCall({ request, allowedHosts, maxBytes: MAX_BYTES }, new AbortController().signal);
const get = (url: string, init: object = {}, allowedHosts?: string[]) =>
  ask({ fetch: { url, init: { ...GET, ...init } } }, allowedHosts);
const subtle = (method: string, ...args: unknown[]) =>
  ask({ subtle: { method, args: args.map((arg) => encodeValue(arg)) } });
const failure = (part: string) => ({ error: { message: expect.stringContaining(part) } });

/** The query says how to answer: `status`, `to` (a location) and `size`. */
async function startServer() {
  const seen: { url?: string; method?: string; headers: IncomingHttpHeaders; body: string }[] = [];
  const server = createServer((request, response) => {
    const { url, method, headers } = request;
    const query = new URL(url ?? '', 'http://server').searchParams;
    void text(request).then((body) => {
      seen.push({ url, method, headers, body });
      response.writeHead(Number(query.get('status') ?? 200), {
        location: query.get('to') ?? url,
        'set-cookie': 'a=b',
      });
      response.end(Buffer.alloc(Number(query.get('size'))));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address() as AddressInfo;
  return {
    seen,
    at: (path: string, host = '127.0.0.1') => `http://${host}:${String(port)}${path}`,
  };
}

test('a redirect is checked before it is followed', async () => {
  const { seen, at } = await startServer();
  expect(await get(at(`/?status=302&to=${at('/other', 'localhost')}`))).toMatchObject(
    failure('redirect, but the host "localhost" is not in'),
  );
  expect(await get(at('/?status=302&to=data:,x'))).toMatchObject(failure('only http: and https:'));
  expect(seen.map(({ url }) => url)).not.toContain('/other');
  expect(await get(at('/?status=302'))).toMatchObject(failure('more than 20 redirects'));
  expect(await get(at('/?status=302'), { redirect: 'manual' })).toMatchObject({
    ok: { status: 302 },
  });
});

test('a redirect keeps or drops the body and the authorization as a browser would', async () => {
  const { seen, at } = await startServer();
  const other = await startServer();
  const post = { method: 'POST', body: btoa('data'), headers: [['authorization', 'own']] };
  expect(await get(at('/?status=307&to=/next'), post)).toMatchObject({
    ok: { url: at('/next'), redirected: true },
  });
  expect(seen[1]).toMatchObject({
    method: 'POST',
    body: 'data',
    headers: { authorization: 'own' },
  });
  await get(at(`/?status=302&to=${other.at('/')}`), post);
  expect(other.seen).toMatchObject([{ method: 'GET', body: '' }]);
  expect(other.seen[0]?.headers).not.toHaveProperty('authorization');
});

test('cookies and forbidden headers cross in neither direction', async () => {
  const { seen, at } = await startServer();
  const headers = ['Cookie', 'Referer', 'Origin', 'Host', 'X-Own'].map((name) => [name, 'given']);
  const outcome = await get(at('/'), { headers, referrer: at('/given') });
  expect(JSON.stringify(outcome)).not.toContain('set-cookie');
  const given = Object.entries(seen[0]?.headers ?? {}).filter(([, it]) => it?.includes('given'));
  expect(given).toEqual([['x-own', 'given']]);
});

test('an outcome fits in the limit or names it', async () => {
  const { at } = await startServer();
  expect(await get(at('/?size=7000'))).toMatchObject({ ok: { status: 200 } });
  expect(await get(at('/?size=7500'))).toMatchObject(failure('messageBytes'));
});

test('a malformed request is an outcome, and nothing is sent', async () => {
  const { seen, at } = await startServer();
  for (const init of [{ method: 1 }, { headers: [['a']] }, { body: '*' }, { redirect: 'any' }]) {
    expect(await get(at('/'), init)).toMatchObject({ error: { name: 'TypeError' } });
  }
  expect(await ask({ fetch: { url: at('/'), init: null } })).toMatchObject(failure('malformed'));
  expect(await get(at('/'), {}, ['*'])).toMatchObject(failure('allowedHosts'));
  expect(seen).toEqual([]);
  for (const call of [
    null,
    { method: 'constructor', args: [] },
    { method: 'sign', args: [{}] },
    { method: 'sign', args: [{ key: 1 }] },
  ]) {
    expect(await ask({ subtle: call })).toMatchObject({ error: { name: 'TypeError' } });
  }
});

test('work that would hold up other vats for minutes is refused', async () => {
  const pbkdf2 = (iterations: unknown) => ({ name: 'PBKDF2', iterations });
  for (const outcome of [
    subtle('generateKey', { name: 'RSA-PSS', modulusLength: 16_384 }, true, ['sign']),
    subtle('deriveBits', pbkdf2('4000000000'), null, 256),
    subtle('deriveBits', pbkdf2(1), null, -8),
    subtle('deriveKey', pbkdf2(1e7), null, { name: 'HMAC', length: 8192 }),
  ]) {
    expect(await outcome).toMatchObject(failure('over the limit'));
  }
});
