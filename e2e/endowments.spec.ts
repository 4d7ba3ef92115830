// Globals are there only when granted and lead nowhere else. Timers are the kernel's.

import { GRANTABLE, test } from './support/endowed.ts';
import { bundleFormats, expect, kslot, watchKernelConsole } from './support/index.ts';

const ABSENT_UNLESS_GRANTED = GRANTABLE.filter((name) => name !== 'Date' && name !== 'Math');
const DEFINED = 'return args[0].filter((name) => globalThis[name] !== undefined)';

test('each global comes alone', { tag: '@native' }, async ({ endow, kernel }) => {
  for (const name of GRANTABLE) {
    const { id, run } = await endow([name]);
    const expected = ABSENT_UNLESS_GRANTED.filter((other) => other === name);
    expect(await run(DEFINED, ABSENT_UNLESS_GRANTED), name).toEqual(expected);
    expect(
      await run(`return [() => Date.now(), () => Math.random()].map((use) => {
        try { return typeof use() === 'number'; } catch { return false; }
      })`),
      name,
    ).toEqual([name === 'Date', name === 'Math']);
    await kernel.terminateVat(id);
  }
});

for (const format of bundleFormats) {
  test(`a vat from an ${format} bundle has its globals, frozen`, async ({
    bundles,
    launch,
    call,
  }) => {
    const network = { allowedHosts: ['127.0.0.1'] };
    const { rootKref } = await launch({
      prober: { bundleSpec: bundles.vat('prober', format), globals: GRANTABLE, network },
    });
    expect((await call(rootKref, 'definedAmong', GRANTABLE)).globalThis).toEqual(GRANTABLE);
    const unfrozen: string[] = await call(rootKref, 'unfrozen');
    const vatsOwn = ['globalThis', 'globalThis.exports'];
    expect(unfrozen.filter((path) => !vatsOwn.includes(path))).toEqual([]);
    const { value } = await call(rootKref, 'evaluate', '[Date.now(), Math.random(), btoa("a")]');
    expect(value).toEqual([expect.any(Number), expect.any(Number), 'YQ==']);
  });
}

test("no prototype, event, error or stream leads to the worker's global", async ({
  endow,
  site,
}) => {
  const { run } = await endow(GRANTABLE);
  const found = await run(
    `const failure = async (action) => { try { await action(); } catch (error) { return error; } };
    const response = await fetch(args[0]);
    const signal = AbortSignal.timeout(0);
    const roots = {
      event: await new Promise((resolve) => (signal.onabort = resolve)),
      timerThis: await new Promise((resolve) => setTimeout(function () { resolve([this]); })),
      response, request: new Request(args[0]), url: new URL(args[0]),
      reader: response.clone().body.getReader(),
      iterators: [response.clone().body, response.headers, new URLSearchParams('a')]
        .flatMap((it) => [it.values(), it.entries?.()]),
      key: await crypto.subtle.generateKey({ name: 'AES-GCM', length: 128 }, false, ['encrypt']),
      errors: await Promise.all([
        () => atob('*'), () => new URL('*'), () => fetch('data:,'),
        () => crypto.subtle.digest('none', new Uint8Array()), () => new TextDecoder('none'),
      ].map(failure)),
      planted: { deep: [{ postMessage: 1 }] },
      globals: args[1].map((name) => globalThis[name]),
    };
    const paths = new Map([[roots, '']]);
    const powers = [], thawed = [];
    const visit = (value, path) => Object(value) === value && !paths.has(value) && paths.set(value, path);
    for (const [object, path] of paths) {
      const prototype = Object.getPrototypeOf(object);
      if (!Object.isFrozen(prototype)) thawed.push(path);
      visit(prototype, path + '.__proto__');
      const keys = new Set(Reflect.ownKeys(object));
      for (let it = prototype; it; it = Object.getPrototypeOf(it)) {
        for (const key of Reflect.ownKeys(it)) keys.add(key);
      }
      for (const key of keys) {
        if (args[2].includes(key)) powers.push(path + '.' + key);
        try { visit(object[key], path + '.' + String(key)); } catch {}
      }
    }
    return { powers, thawed };`,
    site.url('/'),
    GRANTABLE,
    ['postMessage', 'importScripts', 'createObjectURL', 'timeStamp', 'fetch', 'setTimeout'],
  );
  expect(found).toEqual({ powers: ['.planted.deep.0.postMessage'], thawed: [] });
});

test('a class that a vat can reach gives no power that it was not granted', async ({ endow }) => {
  const { run } = await endow(['AbortController', 'Request', 'SubtleCrypto']);
  for (const holder of ['new AbortController()', 'new Request("http://localhost/")']) {
    await expect(run(`${holder}.signal.constructor.timeout(0)`)).rejects.toThrow(
      'needs "AbortSignal" in globals',
    );
  }
  await expect(run('new SubtleCrypto()')).rejects.toThrow('Illegal constructor');
  await expect(
    run('await SubtleCrypto.prototype.digest("SHA-256", new Uint8Array())'),
  ).rejects.toThrow('Illegal invocation');
  expect(await run('return "alive"')).toBe('alive');
});

test('a granted Date tells the time', async ({ endow }) => {
  const { run } = await endow(['Date']);
  const beforeMs = Date.now();
  for (const timeMs of await run('return [Date.now(), new Date().getTime()]')) {
    expect(timeMs).toBeGreaterThanOrEqual(beforeMs);
    expect(timeMs).toBeLessThanOrEqual(Date.now());
  }
});

test('timers fire in order with their arguments, unless cleared', async ({ endow }) => {
  const { run } = await endow(GRANTABLE);
  const fired = await run(`
    const fired = [];
    const note = (...words) => fired.push(words.join(' '));
    setTimeout(note, 2 ** 40, 'in decades');
    setTimeout(note, 20, 'late', 'one');
    setTimeout(() => { note('first'); clearTimeout(dueTogether); });
    const dueTogether = setTimeout(note, 0, 'cleared while due');
    setTimeout(note, NaN, 'second');
    clearTimeout(setTimeout(note, 0, 'cleared'));
    await new Promise((resolve) => setTimeout(resolve, 20));
    let ticks = 0;
    await new Promise((resolve) => {
      const id = setInterval(() => {
        note('tick');
        if (++ticks === 3) { clearInterval(id); setTimeout(resolve, 10); }
      }, 1);
    });
    return fired;`);
  expect(fired).toEqual(['first', 'second', 'late one', 'tick', 'tick', 'tick']);
});

test('a timer that ends while the kernel is idle sends its messages at once', async ({
  endow,
  site,
}) => {
  const sleeper = await endow(['setTimeout']);
  const witness = await endow(['fetch']);
  await sleeper.run(
    'setTimeout(() => E(args[0]).run("await fetch(args[0])", args[1]), 200)',
    kslot(witness.root),
    site.url('/woke'),
  );
  // Only the server is asked from here on, so nothing else can wake the kernel.
  await expect.poll(() => site.seen).toMatchObject([{ path: '/woke' }]);
});

test('a callback that throws is logged, and the vat lives on', async ({ endow, extension }) => {
  const lines = await watchKernelConsole(extension);
  const { run } = await endow(['setInterval', 'clearInterval', 'AbortController']);
  await run(`
    const controller = new AbortController();
    controller.signal.onabort = () => { throw Error('from a listener'); };
    controller.abort();
    let ticks = 0;
    await new Promise((resolve) => {
      const id = setInterval(() => {
        if (++ticks === 1) throw Error('from a timer');
        resolve(clearInterval(id));
      });
    });`);
  await expect
    .poll(() => lines.map(({ text }) => text).join('\n'))
    .toMatch(/listener for "abort": Error: from a listener.*setInterval callback: Error: from a/s);
});

test('past the limit on pending timers the next is refused, until one ends', async ({ endow }) => {
  const { run } = await endow(['setTimeout', 'clearTimeout', 'crypto']);
  await run('for (let i = 0; i < 10000; i++) kept.id = setTimeout(() => {}, 1e9)');
  for (const source of [
    'setTimeout(() => {})',
    'await crypto.subtle.digest("SHA-1", new Uint8Array())',
  ]) {
    await expect(run(source)).rejects.toThrow(/10000 timers and requests.*pendingPerVat/);
  }
  expect(
    await run('clearTimeout(kept.id); return new Promise((done) => setTimeout(done, 0, "fired"))'),
  ).toBe('fired');
});

for (const end of ['terminateVat', 'restartVat'] as const) {
  const tag = end === 'restartVat' ? '@native' : [];
  test(`${end} cancels a vat's timers and requests`, { tag }, async ({ endow, kernel, site }) => {
    const witness = await endow(['setTimeout']);
    const { id, run } = await endow(['fetch', 'setInterval']);
    await run(
      `fetch(args[0]);
      setInterval(() => E(args[1]).run('kept.ticks = (kept.ticks ?? 0) + 1'), 5)`,
      site.url('/hang'),
      kslot(witness.root),
    );
    await expect.poll(() => site.seen).toMatchObject([{ path: '/hang', closed: false }]);
    await expect.poll(() => witness.run('return kept.ticks ?? 0')).toBeGreaterThan(0);

    await kernel[end](id);

    await expect.poll(() => site.seen).toMatchObject([{ closed: true }]);
    // The kernel fires timers in order, so a surviving interval would come before this one.
    const ticksMeanwhile = await witness.run(`
      const before = kept.ticks;
      await new Promise((resolve) => setTimeout(resolve, 50));
      return kept.ticks - before;`);
    expect(ticksMeanwhile).toBe(0);
  });
}
