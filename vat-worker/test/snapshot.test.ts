// The snapshot engine's heaps: what comes back from a snapshot and a transcript, and what must not.

import { expect, it } from 'vitest';
import { rootSource, writeSource } from '../../e2e/support/bundler.ts';
import { bundleVat } from '#bundler';
import { buildSnapshotEngine } from '../engine-build/index.ts';
import { data, decode, message, resolutionsOf } from './harness.ts';
import { engineText, startEngine, startSnapshotVat } from './snapshot-harness.ts';

const globals = ['Date', 'Math', 'crypto', 'URL', 'TextDecoder', 'TextEncoder'];
const ODD_TEXT = 'a\0b\ud800c\udfff😀';

const LEARN = `
  const visits = (baggage.has(a) ? baggage.get(a) : baggage.init(a, 0) ?? 0) + 1;
  baggage.set(a, visits);
  console.log('learning');
  (kept.facts ??= []).push([a, visits, Date.now(), Math.random(), crypto.randomUUID(),
    new URL('/x y', 'http://BÜCHER.example').href,
    new TextDecoder('shift_jis').decode(Uint8Array.of(0x82, 0xa0))]);
  return JSON.stringify(kept.facts);`;

it('comes back from a transcript, a snapshot, or both, and repeats no effect', async () => {
  const worker = await startEngine();
  const vat = await startSnapshotVat(worker, { globals });
  await vat.run('kept.sum = (async () => 1 + (await a))()', ['&0'], 'p-1');
  let facts: unknown[][] = [];

  for (const takesSnapshot of [false, true, false, true]) {
    const learnt = JSON.parse((await vat.call('run', [LEARN, ODD_TEXT])) as string);
    expect(learnt.slice(0, -1)).toEqual(facts);
    facts = learnt;
    if (takesSnapshot) await vat.snapshot();
    expect(await vat.resume()).toEqual({ heapBytes: expect.any(Number) });
  }

  expect(facts.map(([text, visits]) => [text, visits])).toEqual(
    [1, 2, 3, 4].map((n) => [ODD_TEXT, n]),
  );
  expect(facts[0]!.slice(5)).toEqual(['http://xn--bcher-kva.example/x%20y', 'あ']);
  await vat.deliver({ notify: [['p-1', false, data(41)]] });
  expect(await vat.evaluate('kept.sum')).toBe(42);
  expect(await vat.evaluate('new Date(0).getTimezoneOffset()')).toBe(0);
  const { logs } = await vat.run('console.log(a); Promise.reject(Error("lost"))', [ODD_TEXT]);
  expect(logs).toEqual([
    ['log', ODD_TEXT],
    [
      'error',
      expect.stringMatching(/^Unhandled rejection: Error: lost\n.*\(probe\.js:\d+:\d+\)$/s),
    ],
  ]);

  const next = await startSnapshotVat(worker, { globals, environment: { TRACK_TURNS: 'enabled' } });
  expect(await next.evaluate('process.env.TRACK_TURNS')).toBe('enabled');
  expect(await next.evaluate('Math.random()')).not.toBe(facts[0]![3]);
  expect(await next.evaluate('[...baggage.keys(), ...Object.keys(kept)]')).toEqual([]);
});

it('refuses a replay that differs from its record, and a damaged page', async () => {
  const vat = await startSnapshotVat(await startEngine(), { globals });
  await vat.snapshot();
  await vat.evaluate('Date.now()');
  const [record] = vat.stored.transcript as { reads: unknown[] }[];
  const replayWith = async (reads: unknown[]) =>
    (await vat.resume({ transcript: [{ ...record, reads }] })).failure;

  expect(await replayWith([[5]])).toMatch(/^replay diverged at crank 1 of 1: it did not do what/);
  expect(await vat.run('return 1')).toEqual({ failure: expect.stringContaining('diverged') });
  expect(await replayWith([])).toMatch(/^replay diverged.*read more/);
  expect(await replayWith([...record!.reads, [5]])).toMatch(/^replay diverged.*read less/);
  const pages = vat.stored.pages.map((page) => page.slice(0, -8) + 'AAAAAAAA');
  expect((await vat.resume({ pages })).failure).toContain('its snapshot could not be read');
  expect((await vat.resume()).failure).toBeUndefined();
});

it("stores a small vat in under 300 KB, and keeps a snapshot's unchanged pages", async () => {
  const bundle = await bundleVat(writeSource(rootSource('echo: (value) => value')));
  const worker = await startEngine();
  const pagesOf = async (vatId: string) => {
    const vat = await startSnapshotVat(worker, { vatId }, bundle);
    for (let count = 0; count < 50; count += 1) await vat.call('echo', [count]);
    await vat.deliver('bringOutYourDead');
    await vat.snapshot();
    return vat.stored.pages;
  };
  const shared = new Set(await pagesOf('v1'));
  const own = (await pagesOf('v22')).filter((page) => !shared.has(page));
  expect(
    Buffer.from(own.map((page) => page.replace(/=/g, '')).join(''), 'base64').length,
  ).toBeLessThan(300_000);

  const vat = await startSnapshotVat(worker, { globals });
  await vat.run('kept.noise = Float64Array.from({ length: 200_000 }, Math.random)');
  await vat.snapshot();
  await vat.resume();
  const sum = await vat.evaluate('kept.noise.reduce((sum, each) => sum + each)');
  const { covers, pages } = await vat.snapshot();
  expect(covers).toBe(1);
  expect(pages.filter((page) => 'kept' in page).length).toBeGreaterThanOrEqual(4);
  expect(Math.max(...vat.stored.pages.map((page) => page.length))).toBeLessThanOrEqual(512 * 1024);
  await vat.resume();
  expect(await vat.evaluate('kept.noise.reduce((sum, each) => sum + each)')).toBe(sum);
});

it('takes a snapshot in the middle of a batch', async () => {
  const vat = await startSnapshotVat(await startEngine(), { globals });
  const slow =
    'for (const end = Date.now() + 25; Date.now() < end; ); return kept.n = (kept.n ?? 0) + 1';
  const batch = Array.from({ length: 40 }, (_, n) =>
    message(data(['run', [slow]]), `p-${String(n + 1)}`),
  );

  vat.channel.send({ label: 'deliver', content: batch });
  const cranks = batch.map(() => vat.nextCrank());
  await cranks[0];
  const { covers } = await vat.snapshot();
  const last = (await Promise.all(cranks)).at(-1)!;

  expect(covers).toBeLessThan(batch.length);
  expect(decode(resolutionsOf(last)[0]![2])).toBe(40);
  await vat.resume();
  expect(await vat.evaluate('kept.n')).toBe(40);
});

it('lets go of an import, and asks again for a sweep that a restart made the kernel forget', async () => {
  const vat = await startSnapshotVat(await startEngine());
  await vat.deliver('bringOutYourDead');
  await vat.run('kept.b = a', ['$0'], 'o-2');
  const hint = vat.nextHint();
  await vat.run('delete kept.b', ['$0'], 'o-1');
  await vat.run('kept.ballast = new ArrayBuffer(2 ** 23); return {}');
  await hint;
  await vat.snapshot();

  await Promise.all([vat.nextHint(), vat.resume()]);

  const dead = ['o-1', 'o-2'];
  expect(await vat.deliver('bringOutYourDead')).toMatchObject({
    syscalls: [{ dropImports: dead }, { retireImports: dead }],
    computrons: 0,
  });
});

it('encodes and decodes text as the host does, a byte at a time too', async () => {
  const source = `
    const attempt = (action) => { try { return action(); } catch (error) { return error.name; } };
    const samples = [
      ['utf-8', [0xef, 0xbb, 0xbf, 0x61, 0xf0, 0x9f, 0x98, 0x80, 0xef, 0xbb, 0xbf, 0xff, 0xe2, 0x98]],
      ['UTF-16', [0xff, 0xfe, 0x3d, 0xd8, 0, 0xde, 0x61, 0]], ['sjis', [0x82, 0xa0, 0x41, 0x82, 0xa2]],
      ['iso-2022-jp', [0x1b, 0x24, 0x42, 0x24, 0x22, 0x24, 0x24, 0x1b, 0x28, 0x42, 0x41]], ['none', []]];
    const decoded = samples.flatMap(([label, bytes]) => [{}, { fatal: true }, { ignoreBOM: true }].map((options) =>
      attempt(() => {
        const decoder = new TextDecoder(label, options);
        const parts = bytes.map((byte) => decoder.decode(Uint8Array.of(byte), { stream: true }));
        return [decoder.encoding, parts.join('') + decoder.decode(), decoder.decode(Uint8Array.from(bytes).buffer)];
      })));
    const encoded = [0, 1, 2, 3, 6, 7, 10, 20].map((length) => {
      const into = new Uint8Array(length);
      return [new TextEncoder().encodeInto('aé😀\\ud800', into), [...into]];
    });
    return JSON.stringify([decoded, encoded, String(new TextEncoder()), attempt(() => new TextDecoder().decode('a'))]);`;
  const vat = await startSnapshotVat(await startEngine(), { globals });

  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- The same code, on Node's own.
  const expected = JSON.parse(Function(source)());
  expect(JSON.parse((await vat.call('run', [source])) as string)).toEqual(expected);
});

it('says so when a build has an interface that it does not know', async () => {
  const { started } = await startSnapshotVat(await startEngine({ version: 2, driver: '' }));

  expect(started.failure).toMatch(/could not be opened.*version 2, and this release knows 1/);
});

it('is built the same every time', async () => {
  expect((await buildSnapshotEngine({ useCache: false })) === engineText).toBe(true);
});
