// For the tests of endowments: a vat that runs the code it is sent, and a server that records
// what reaches it.

import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { test as base } from './fixtures.ts';

export const GRANTABLE = [
  ...['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'Math', 'crypto'],
  ...['SubtleCrypto', 'fetch', 'Request', 'Headers', 'Response', 'TextEncoder', 'TextDecoder'],
  ...['URL', 'URLSearchParams', 'atob', 'btoa', 'AbortController', 'AbortSignal'],
];

/** The code sees `args`, `E`, `vatPowers`, and `kept`, which lasts from one run to the next. */
const RUNNER = `run: (source, ...args) =>
  Function('E', 'vatPowers', 'kept', 'args', 'return (async () => {' + source + '})()')(
    E, vatPowers, kept, args)`;

export interface Endowed {
  id: string;
  root: string;
  /** Runs the body of an async function in the vat. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- A vat's answer has no type.
  run: (source: string, ...args: unknown[]) => Promise<any>;
}

interface Seen {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  body: string;
  closed: boolean;
}

/**
 * `/hang` never answers, `/endless` never stops, `/redirect?status=&to=` redirects, `/login` sets
 * a cookie, `/cors` allows any origin, and every other path answers with the request as JSON.
 */
export async function startSite() {
  const seen: Seen[] = [];
  const server = createServer((request, response) => {
    const { method = '', headers } = request;
    const { pathname: path, searchParams } = new URL(request.url ?? '', 'http://site');
    void text(request).then((body) => {
      const entry = { method, path, headers, body, closed: false };
      seen.push(entry);
      response.on('close', () => (entry.closed = true));
      if (path === '/hang') return;
      if (path === '/endless') {
        const pour = () => response.write(Buffer.alloc(2 ** 20));
        return response.on('drain', pour).emit('drain');
      }
      if (path === '/redirect') {
        const location = searchParams.get('to') ?? request.url;
        return response.writeHead(Number(searchParams.get('status') ?? 302), { location }).end();
      }
      if (path === '/login') response.setHeader('set-cookie', 'user=alice');
      if (path === '/cors') response.setHeader('access-control-allow-origin', '*');
      return response.setHeader('content-type', 'application/json').end(JSON.stringify(entry));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return {
    seen,
    url: (path: string, host = '127.0.0.1') => `http://${host}:${String(port)}${path}`,
    stop(): Promise<unknown> {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      return closed;
    },
  };
}

export const test = base.extend<{
  endow: (globals: string[], allowedHosts?: string[]) => Promise<Endowed>;
  site: Awaited<ReturnType<typeof startSite>>;
}>({
  endow: ({ bundles, launch, call }, use) =>
    use(async (globals, allowedHosts = ['127.0.0.1']) => {
      const bundleSpec = bundles.root(RUNNER, 'const kept = {}');
      const network = globals.includes('fetch') ? { network: { allowedHosts } } : {};
      const { ids, rootKref } = await launch({ vat: { bundleSpec, globals, ...network } });
      return { id: ids.vat, root: rootKref, run: (...args) => call(rootKref, 'run', ...args) };
    }),

  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from here.
  site: async ({}, use) => {
    const site = await startSite();
    await use(site);
    await site.stop();
  },
});
