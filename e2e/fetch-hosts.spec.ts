// A vat's `fetch` gives the same result in the browser and under Node, where the host follows
// redirects itself. Each case is run by a real vat on each host, against the same bytes.

import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { kunser, makeKernel } from '../sdk/src/node-host/index.ts';
import { expect, test } from './support/index.ts';

interface Case {
  /** How the server answers at `/start`. Each character of a header is one byte. */
  first: { status: number; headers?: Record<string, string | string[]>; body?: string | Buffer };
  init?: object;
  expected: object;
}

const ATTEMPT = `async attempt(url, init) {
  try {
    const response = await fetch(url, init);
    const sent = JSON.parse(response.headers.get('x-sent'));
    const path = response.url.replace(/^http:..[^/]*/, '');
    return { status: response.status, path, sent, body: await response.text() };
  } catch (error) {
    return { error: error.message };
  }
}`;

const digest = (algorithm: string, text: string, encoding: 'base64' | 'base64url' = 'base64') =>
  `${algorithm}-${createHash(algorithm).update(text).digest(encoding)}`;
const inUtf8 = (text: string) => Buffer.from(text).toString('latin1');
const to = (location: string | string[], status = 302) => ({
  status,
  headers: { location },
  body: 'moved',
});

const FINAL = { status: 200, body: 'final' };
const MISMATCH = { error: expect.stringMatching(/127\.0\.0\.1:\d+ fails the integrity check$/) };
const checking = (integrity: string, expected: object, first: Case['first'] = FINAL): Case => ({
  first,
  init: { integrity },
  expected,
});

const CASES: Record<string, Case> = {
  'integrity is that of the final body': checking(digest('sha256', 'final'), FINAL, to('/end')),
  "integrity is not that of a redirect's body": checking(
    digest('sha256', 'moved'),
    MISMATCH,
    to('/end'),
  ),
  'a wrong digest fails': checking(digest('sha384', 'other'), MISMATCH),
  'a malformed digest fails': checking('SHA256-***', MISMATCH),
  'any digest of the strongest function will do': checking(
    `${digest('sha256', 'other')}\t${digest('sha512', 'other')} ${digest('sha512', 'final')}`,
    FINAL,
  ),
  'a digest of a weaker function will not do': checking(
    `${digest('sha256', 'final')} ${digest('sha384', 'other')}`,
    MISMATCH,
  ),
  'a digest may be in base64url, with options': checking(
    `${digest('sha512', 'final', 'base64url')}?option`,
    FINAL,
  ),
  'an unknown function is ignored': checking(digest('md5', 'other'), FINAL),
  'integrity is that of the decoded body': checking(digest('sha256', 'final'), FINAL, {
    status: 200,
    headers: { 'content-encoding': 'gzip' },
    body: gzipSync('final'),
  }),
  'no content is an empty body': checking(digest('sha256', ''), { status: 204 }, { status: 204 }),
  'integrity is checked when redirects are refused': {
    first: FINAL,
    init: { integrity: digest('sha256', 'other'), redirect: 'error' },
    expected: MISMATCH,
  },
  'a Location in UTF-8 is encoded once': {
    first: to(inUtf8('/café/%C3%A9?☃')),
    expected: { path: '/caf%C3%A9/%C3%A9?%E2%98%83' },
  },
  'a Location in another encoding keeps its bytes': {
    first: to('/caf\xe9'),
    expected: { path: '/caf%E9' },
  },
  'a repeated Location counts once': { first: to(['/end', '/end']), expected: { path: '/end' } },
  'an empty Location is not followed': { first: to(''), expected: { status: 302, body: 'moved' } },
  'a redirect with no Location is still refused': {
    first: { status: 302 },
    init: { redirect: 'error' },
    expected: { error: expect.stringContaining('redirect is "error"') },
  },
  'a 303 leaves the headers of a GET alone': {
    first: to('/end', 303),
    init: { headers: { 'content-language': 'cy' } },
    expected: { path: '/end', sent: { 'content-language': 'cy' } },
  },
  'no header asks for a forbidden method': {
    first: FINAL,
    init: { headers: { 'x-http-method': 'PUT', 'x-method-override': 'get, Trace' } },
    expected: {
      sent: expect.not.objectContaining({ 'x-method-override': expect.anything() }),
    },
  },
};

test('redirects, integrity and forbidden headers are the same on both hosts', async ({
  bundles,
  launch,
  call,
}) => {
  let first: Case['first'];
  const server = createServer((request, response) => {
    const { status, headers, body }: Case['first'] = request.url === '/start' ? first : FINAL;
    response.writeHead(status, { ...headers, 'x-sent': JSON.stringify(request.headers) });
    // With a string as the body, Node would write the headers in the body's encoding.
    response.end(Buffer.from(body ?? ''));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${String((server.address() as AddressInfo).port)}/start`;
  const node = await makeKernel();
  try {
    const vat = {
      bundleSpec: bundles.root(ATTEMPT),
      globals: ['fetch'],
      network: { allowedHosts: ['127.0.0.1'] },
    };
    const inBrowser = await launch({ vat });
    const underNode = await node.launchSubcluster({ bootstrap: 'vat', vats: { vat } });
    for (const [name, { init = {}, expected, ...rest }] of Object.entries(CASES)) {
      first = rest.first;
      const outcomes = {
        browser: await call(inBrowser.rootKref, 'attempt', url, init),
        node: kunser(await node.queueMessage(underNode.rootKref, 'attempt', [url, init])),
      };
      expect.soft(outcomes, name).toMatchObject({ browser: expected, node: expected });
    }
  } finally {
    await node.stop();
    server.close().closeAllConnections();
  }
});
