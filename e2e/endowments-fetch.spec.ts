// A vat's `fetch` reaches its allowed hosts and no other, as nobody in particular.

import { createHash } from 'node:crypto';
import { GRANTABLE, startSite, test } from './support/endowed.ts';
import { expect } from './support/index.ts';

const ECHO = 'return (await fetch(args[0], args[1])).json()';

test('a request and its response cross whole, while the kernel is idle', async ({
  endow,
  site,
  bundles,
}) => {
  const { run } = await endow(['fetch']);
  const init = { method: 'put', headers: { Authorization: 'Bearer own' }, body: 'naïve ☃' };
  expect(await run(ECHO, site.url('/thing'), init)).toMatchObject({
    method: 'PUT',
    headers: { authorization: 'Bearer own', 'content-type': 'text/plain;charset=UTF-8' },
    body: 'naïve ☃',
  });

  const bytes = Uint8Array.from({ length: 3_000_001 }, (_, index) => index % 251);
  expect(
    await run(
      `const bytes = await (await fetch(args[0])).bytes();
      const { ok, status, statusText, url } = await fetch(args[1]);
      return [bytes.length, bytes.every((byte, i) => byte === i % 251), ok, status, statusText, url]`,
      bundles.serve('bytes', bytes),
      bundles.url('missing'),
    ),
  ).toEqual([bytes.length, true, false, 404, 'Not Found', bundles.url('missing')]);
});

test('only an allowed host, named exactly, is reached', async ({ endow, site }) => {
  const { run } = await endow(['fetch'], ['localhost']);
  for (const [url, cause] of [
    [site.url('/'), `"127.0.0.1" is not in this vat's network.allowedHosts`],
    [site.url('/', 'sub.localhost'), 'allowedHosts'],
    [site.url('/', 'localhost@127.0.0.1'), 'credentials'],
    ['data:,hello', 'only http: and https:'],
    ['panel.html', 'Invalid URL'],
  ] as const) {
    await expect(run(ECHO, url), url).rejects.toThrow(cause);
  }
  expect(site.seen).toEqual([]);
  expect(await run(ECHO, site.url('/', 'LocalHost'))).toMatchObject({ path: '/' });
});

test('a redirect is followed to an allowed host, and no request reaches another', async ({
  endow,
  site,
}) => {
  const narrow = await endow(['fetch']);
  const wide = await endow(['fetch'], ['127.0.0.1', 'localhost']);
  const via = (to: string, status = 302) =>
    site.url(`/redirect?status=${String(status)}&to=${encodeURIComponent(to)}`);
  const elsewhere = site.url('/elsewhere', 'localhost');
  // The wider policy is in use all the while.
  await wide.run('fetch(args[0])', site.url('/hang'));

  for (const url of [
    via(via(elsewhere)),
    ...[301, 302, 303, 307, 308].map((s) => via(elsewhere, s)),
  ]) {
    await expect(narrow.run(ECHO, url, { method: 'POST', body: 'secret' }), url).rejects.toThrow(
      /redirect to a host that is not in this vat's network.allowedHosts/,
    );
  }
  await expect(wide.run(ECHO, via(elsewhere), { redirect: 'error' })).rejects.toThrow(
    'redirect is "error"',
  );
  expect(
    await wide.run('return (await fetch(args[0], { redirect: "manual" })).type', via(elsewhere)),
  ).toBe('opaqueredirect');
  expect(site.seen.filter(({ path }) => path === '/elsewhere')).toEqual([]);

  const follow = 'const { url, redirected } = await fetch(args[0]); return [url, redirected]';
  expect(await narrow.run(follow, via('/here'))).toEqual([site.url('/here'), true]);
  expect(await wide.run(follow, via(elsewhere))).toEqual([elsewhere, true]);
});

test("the browser checks a signer's key in integrity, and no hidden redirect passes", async ({
  endow,
  site,
}) => {
  const { run } = await endow(['fetch']);
  const key = `ed25519-${Buffer.alloc(32, 1).toString('base64')}`;
  await expect(run(ECHO, site.url('/'), { integrity: key })).rejects.toThrow('integrity check');

  const ofNothing = `sha256-${createHash('sha256').digest('base64')}`;
  await expect(
    run(
      'await fetch(args[0], { redirect: "manual", integrity: args[1] })',
      site.url('/redirect?to=/here'),
      ofNothing,
    ),
  ).rejects.toThrow('hides from the integrity check');
});

test('a request that changes its URL goes where it first said', async ({ endow, site }) => {
  const { run } = await endow(['fetch', 'Request']);
  await run(
    `const [allowed, other] = args;
    let reads = 0;
    await fetch({ toString: () => (reads++ === 0 ? allowed : other) });
    await fetch(new (class extends Request { get url() { return other; } })(allowed));`,
    site.url('/checked'),
    site.url('/other', 'localhost'),
  );
  expect(site.seen.map(({ path }) => path)).toEqual(['/checked', '/checked']);
});

test("the user's cookies do not go along, and a vat sets none", async ({
  endow,
  site,
  context,
  page,
}) => {
  const { run } = await endow(['fetch']);
  const userCookie = () =>
    page.evaluate(async (url) => {
      const response = await fetch(url, { credentials: 'include' });
      return (await response.json()).headers.cookie;
    }, site.url('/'));
  await context.addCookies([{ name: 'user', value: 'bob', url: site.url('/') }]);

  for (const redirect of ['follow', 'manual']) {
    const { headers } = await run(ECHO, site.url('/login'), {
      redirect,
      credentials: 'include',
      referrer: site.url('/from'),
      headers: { cookie: 'user=forged', referer: site.url('/from') },
    });
    expect([headers.cookie, headers.referer]).toEqual([undefined, undefined]);
  }
  expect(await userCookie()).toBe('user=bob');
  await context.clearCookies();
});

test('aborting a fetch rejects it with the reason and closes the connection', async ({
  endow,
  site,
}) => {
  const { run } = await endow(GRANTABLE);
  await run(
    `kept.controller = new AbortController();
    const signal = AbortSignal.any([kept.controller.signal]);
    kept.outcome = fetch(args[0], { signal }).catch((error) => error.name);
    // Timers and requests are numbered together.
    for (let id = 0; id < 10; id++) clearTimeout(id);`,
    site.url('/hang'),
  );
  await expect.poll(() => site.seen).toMatchObject([{ closed: false }]);
  expect(await run('kept.controller.abort(); return kept.outcome')).toBe('AbortError');
  await expect.poll(() => site.seen).toMatchObject([{ closed: true }]);

  const withSignal = (signal: string) =>
    run(`await fetch(args[0], { signal: ${signal} })`, site.url('/hang'));
  await expect(withSignal('AbortSignal.timeout(20)')).rejects.toThrow('timed out');
  await expect(withSignal('AbortSignal.abort(Error("never mind"))')).rejects.toThrow('never mind');
});

test('a body over the message limit is refused, either way', async ({ endow, site }) => {
  const { run } = await endow(['fetch']);
  await expect(run(ECHO, site.url('/endless'))).rejects.toThrow('messageBytes');
  await expect(
    run('await fetch(args[0], { method: "POST", body: new Uint8Array(13e6) })', site.url('/')),
  ).rejects.toThrow('messageBytes');
  await expect.poll(() => site.seen).toMatchObject([{ path: '/endless', closed: true }]);
});

test('a failure says whether CORS or the connection is the cause', async ({ endow }) => {
  // The browser takes this name to loopback, but the extension has no host permission for it.
  const host = 'site.localhost';
  const { run } = await endow(['fetch'], [host]);
  const site = await startSite();
  try {
    expect(await run(ECHO, site.url('/cors', host))).toMatchObject({ path: '/cors' });
    await expect(run(ECHO, site.url('/plain', host))).rejects.toThrow(
      'its CORS headers do not allow',
    );
  } finally {
    await site.stop();
  }
  await expect(run(ECHO, site.url('/cors', host))).rejects.toThrow('cannot be reached');
});
