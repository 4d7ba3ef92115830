import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { fetchBundle, type FetchBundleOptions } from './fetch-bundle.ts';

async function serve(listener: RequestListener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => server.close().closeAllConnections();
  onTestFinished(stop);
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, stop };
}

async function load(bundleSpec: string, options: Partial<FetchBundleOptions> = {}) {
  const request = { spec: { bundleSpec }, maxBytes: 100_000 };
  return new TextDecoder().decode(
    await fetchBundle(request, { baseUrl: 'app://own/', ...options }),
  );
}

test('a path is relative to the base', async () => {
  const { url } = await serve((request, response) => response.end(request.url));
  expect(await load('vats/a b.bundle', { baseUrl: `${url}root/` })).toBe('/root/vats/a%20b.bundle');
});

test('an endless body is read to one byte past the limit, and its request ended', async () => {
  let closed = false;
  const { url } = await serve((_, response) => {
    const pour = () => response.write('x'.repeat(65_536));
    response.on('drain', pour).on('close', () => (closed = true));
    pour();
  });
  expect(await load(url)).toHaveLength(100_001);
  await expect.poll(() => closed).toBe(true);
});

test.each<[string, RequestListener, number?]>([
  ['the server answered 404 Not Found', (_, response) => response.writeHead(404).end()],
  ['the download broke off', (_, response) => response.write('{', () => response.destroy())],
  ['it did not arrive within 0.05 s', () => undefined, 50],
  ['it did not arrive within 0.2 s', (_, response) => response.write('{'), 200],
])('the error names the URL and that %s', async (cause, listener, timeoutMs) => {
  const { url } = await serve(listener);
  await expect(load(url, { timeoutMs })).rejects.toThrow(`cannot load ${url}: ${cause}`);
});

test('a server that is off is named', async () => {
  const { url, stop } = await serve(() => undefined);
  stop();
  await expect(load(url)).rejects.toThrow(`cannot load ${url}: the server cannot be reached`);
});

test('a data: URL is shortened in its error', async () => {
  await expect(load(`data:;base64,${'!'.repeat(10_000)}`)).rejects.toThrow(
    /^cannot load data:;base64,!{35}…: it is not a well-formed data: URL$/,
  );
});

test('other schemes, credentials and non-URLs are refused before any request', async () => {
  let requestCount = 0;
  const { url } = await serve((_, response) => response.end(String(++requestCount)));
  await expect(load('file:///a.bundle')).rejects.toThrow('use an http:, https: or data: URL');
  await expect(load('app://other/a.bundle')).rejects.toThrow('use an http:, https: or data: URL');
  await expect(load('http://')).rejects.toThrow('"http://" is not a URL or a path');
  await expect(load(url.replace('//', '//me:secret@'))).rejects.toThrow(
    `cannot load ${url}: a bundle's URL may not hold credentials`,
  );
  expect(requestCount).toBe(0);
});
