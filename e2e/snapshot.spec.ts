// Vats on the snapshot engine: heaps that outlast restarts, crashes, failed cranks and sleep.

import { crc32 } from 'node:zlib';
import { test } from './support/endowed.ts';
import { expect, failureOf, krefOf, onEngine } from './support/index.ts';
import { vatStatus } from './support/vats.ts';

test.use({ engine: 'snapshot' });

test('a restart and a failed crank keep the heap, and an upgrade keeps only the baggage', async ({
  bundles,
  client: { kernel, call, launch },
}) => {
  const bundleSpec = bundles.vat('dreamer');
  const creationOptions = { crankTimeoutMs: 3000, memoryLimitBytes: 16 * 2 ** 20 };
  const { ids, roots } = await launch({ main: { bundleSpec, creationOptions }, other: bundleSpec });
  const counter = krefOf(await call(roots.main, 'makeCounter'));
  await call(roots.main, 'beginErrand', 40);
  const errand = call(roots.main, 'errand');
  expect(await call(counter, 'next')).toBe(1);

  await kernel.restartVat(ids.main);
  await kernel.restartVat(ids.other);
  expect(await call(counter, 'next')).toBe(2);
  expect((await failureOf(call(roots.main, 'spin'))).message).toContain('crankTimeoutMs');
  expect(await call(counter, 'next')).toBe(3);
  const [hoarded, after] = await Promise.all([
    failureOf(call(roots.main, 'hoard')),
    call(counter, 'next'),
  ]);
  expect([hoarded.message, after]).toEqual([expect.stringContaining('memoryLimitBytes'), 4]);

  await call(roots.other, 'openGate', 2);
  expect(await errand).toBe(42);
  const notes = { 'first half': 1, 'second half': 1 };
  expect(await call(roots.main, 'notes')).toEqual(notes);
  expect(await call(roots.main, 'saved')).toBe(null);
  const whole = { engine: 'snapshot', incarnation: 0, heapBytes: expect.any(Number) };
  expect((await kernel.getStatus()).vats).toMatchObject([whole, whole]);

  await call(roots.main, 'save');
  await kernel.upgradeVat(ids.main, { bundleSpec });
  expect([await call(roots.main, 'notes'), await call(roots.main, 'saved')]).toEqual([{}, notes]);
  await failureOf(call(counter, 'next'));
  await kernel.restartVat(ids.main);
  expect(await call(roots.main, 'saved')).toEqual(notes);
});

test('deep recursion of any kind is an error that the vat can catch, at a fixed depth', async ({
  endow,
  kernel,
}) => {
  const { id, run } = await endow([]);
  const source = `
    const nested = (wrap) => { let value = {}; for (let i = 0; i < 3000; i += 1) value = wrap(value); return value; };
    let depth = 0;
    const recur = (step) => { const again = () => { depth += 1; return step(again); }; return again; };
    return [
      recur((again) => again()), recur((again) => [1].map(again)), recur((again) => again.bind()()),
      recur((again) => ({ get it() { return again(); } }).it), recur((again) => new Proxy(again, {})()),
      recur((again) => String({ toString: again })), recur((again) => [2, 1].sort(again)),
      recur((again) => 'a'.replace(/a/, again)), recur((again) => [...(function* () { yield again(); })()]),
      () => nested((it) => (function* () { yield* it.next ? it : []; })()).next(),
      recur((again) => (async () => again())()), recur((again) => new (class { constructor() { again(); } })()),
      () => JSON.parse('['.repeat(1e5)), () => JSON.stringify(nested((it) => [it])),
      () => nested((it) => [it]).flat(Infinity), () => String(nested((it) => [it])),
      () => nested((it) => new Proxy(it, {})).missing, () => Object.getPrototypeOf(nested((it) => new Proxy(it, {}))),
      () => Array.isArray(nested((it) => new Proxy(it, {}))),
      () => nested((it) => (typeof it === 'function' ? it : () => {}).bind())(),
      ...['(', '[', '{', '!', 'a=>', 'a?a:', 'if(a)', 'new '].map((it) => () => Function(it.repeat(1e5))),
      () => RegExp('('.repeat(1e5)), () => RegExp('(?:'.repeat(1e5)), () => RegExp('['.repeat(1e5), 'v'),
    ].map((attempt) => {
      depth = 0;
      try { attempt(); } catch (error) { return [error.name, depth]; }
      return ['no error', depth];
    });`;

  const outcomes = await run(source);

  expect(outcomes[0]).toEqual(['RangeError', expect.any(Number)]);
  expect(outcomes[0][1]).toBeGreaterThan(250);
  // By now the browser has optimized the wasm, whose frames are then of another size.
  expect(await run(source)).toEqual(outcomes);
  await kernel.restartVat(id);
  const deepData = JSON.parse(`${'['.repeat(90)}${']'.repeat(90)}`);
  expect(await run('return args[0]', deepData)).toEqual(deepData);
});

test('a vat whose replay diverges is suspended, and an upgrade brings it back', async ({
  bundles,
  client: { kernel, call, launch },
}) => {
  const bundleSpec = bundles.vat('dreamer');
  const { ids, rootKref } = await launch({ main: bundleSpec });
  await call(rootKref, 'note', 'truth');
  await call(rootKref, 'save');
  const exported = await kernel.exportState();
  const row = exported.rows.find(
    ([key, it]) => key.startsWith('transcript/') && it.includes('truth'),
  )!;
  row[1] = row[1].replace('truth', 'fable');
  exported.checksum = crc32(`${exported.rows.flat().join('\n')}\n`);

  await kernel.importState(exported);

  expect((await failureOf(call(rootKref, 'notes'))).message).toContain('replay diverged');
  expect(await vatStatus(kernel, ids.main)).toMatchObject({
    state: 'suspended',
    reason: expect.stringContaining('replay diverged'),
  });
  await kernel.upgradeVat(ids.main, { bundleSpec });
  expect(await call(rootKref, 'saved')).toEqual({ truth: 1 });
});

test('killed between two halves of an await, a vat finishes; timers last, a fetch does not', async ({
  ownBrowser,
  bundles,
  site,
}) => {
  const before = await ownBrowser.start();
  const vat = onEngine('snapshot', {
    bundleSpec: bundles.vat('dreamer'),
    globals: ['setInterval', 'fetch'],
    network: { allowedHosts: ['127.0.0.1'] },
  });
  const { roots } = await before.launch({ main: vat, other: vat });
  await before.call(roots.main, 'beginErrand', 40);
  await before.call(roots.other, 'tick', 100);
  await before.call(roots.main, 'fetch', site.url('/hang'));
  await expect.poll(() => site.seen).toHaveLength(1);
  expect(await before.call(roots.main, 'notes')).toEqual({ 'first half': 1 });
  await bundles.stop();

  await ownBrowser.kill();
  const { call } = await ownBrowser.start();

  await call(roots.other, 'openGate', 2);
  expect(await call(roots.main, 'errand')).toBe(42);
  const ticks = async () => (await call(roots.other, 'notes')).tick ?? 0;
  await expect.poll(ticks).toBeGreaterThan(await ticks());
  await expect
    .poll(() => call(roots.main, 'notes'))
    .toEqual({ 'first half': 1, 'second half': 1, 'fetch failed': 1 });
  expect(site.seen).toHaveLength(1);
});

test('idle vats sleep, do not count as running, and wake for a message or a timer', async ({
  ownBrowser,
  bundles,
}) => {
  await ownBrowser.embed('{ limits: { sleepAfterMs: 1, runningVats: 2 } }');
  const { kernel, call, launch, page } = await ownBrowser.start();
  const vat = onEngine('snapshot', {
    bundleSpec: bundles.vat('dreamer'),
    globals: ['setInterval'],
  });
  const { roots } = await launch({ main: vat, other: vat, third: vat });
  const states = async () => (await kernel.getStatus()).vats.map(({ state }) => state);
  await call(roots.main, 'beginErrand', 40);

  await expect.poll(states).toEqual(['sleeping', 'sleeping', 'sleeping']);
  expect((await kernel.queryStore({ prefix: 'transcript/' })).rows).toEqual([]);
  await page.evaluate('kernel.restartKernel()');
  expect(await states()).toEqual(['sleeping', 'sleeping', 'sleeping']);

  await call(roots.other, 'openGate', 2);
  expect(await call(roots.main, 'errand')).toBe(42);
  await call(roots.third, 'tick', 4000);
  const third = async () => (await states())[2];
  await expect.poll(third, { intervals: [50] }).toBe('sleeping');
  await expect.poll(third, { intervals: [50] }).toBe('running');
  expect(await call(roots.third, 'notes')).toHaveProperty('tick');
});
