// A vat has what it was given and nothing else: no network, clock, host or neighbour.

import { bundleFormats, expect, kslot, kunser, test } from './support/index.ts';

const HOST_POWERS = [
  ...['fetch', 'XMLHttpRequest', 'WebSocket', 'EventSource', 'WebTransport', 'importScripts'],
  ...['setTimeout', 'setInterval', 'setImmediate', 'requestAnimationFrame', 'queueMicrotask'],
  ...['postMessage', 'onmessage', 'addEventListener', 'MessageChannel', 'BroadcastChannel'],
  ...['chrome', 'navigator', 'indexedDB', 'caches', 'crypto', 'performance', 'scheduler'],
  ...['Worker', 'WebAssembly', 'SharedArrayBuffer', 'WeakRef', 'FinalizationRegistry', 'gc'],
];
const HOST_GLOBALS = [...HOST_POWERS, 'self', 'window', 'location', 'close', 'kernel', 'lockdown'];

for (const format of bundleFormats) {
  test.describe(`a vat from an ${format} bundle`, () => {
    test("finds none of the host's powers by any route", async ({ bundles, launch, call }) => {
      const { rootKref } = await launch({ prober: bundles.vat('prober', format) });

      // `JSON` and the planted record show that each probe finds what is there.
      expect(await call(rootKref, 'definedAmong', [...HOST_GLOBALS, 'JSON'])).toEqual({
        globalThis: ['JSON'],
        eval: ['JSON'],
        Function: ['JSON'],
        Compartment: ['JSON'],
      });
      expect(await call(rootKref, 'pathsTo', HOST_POWERS, { deep: [{ fetch: 1 }] })).toEqual([
        'planted.deep.0.fetch',
      ]);
      const compiled = await call(rootKref, 'compileByConstructor');
      expect(new Set(Object.values(compiled))).toEqual(new Set(['TypeError']));
    });

    test('cannot use the network, the clock or randomness', async ({ bundles, launch, call }) => {
      const { rootKref } = await launch({ prober: bundles.vat('prober', format) });
      const url = bundles.serve('bait.js', 'export default 1');
      const run = (source: string) => call(rootKref, 'evaluate', source, url);

      expect(await run('argument')).toEqual({ value: url });
      expect(await run('import(argument)')).toEqual({ threw: 'SyntaxError' });
      for (const source of [
        'fetch(argument)',
        'importScripts(argument)',
        'new Compartment()["import"](argument)',
        'setTimeout(() => {}, 0)',
        'postMessage("hello")',
        'chrome.runtime.id',
        'Date.now()',
        'new Date()',
        'Math.random()',
      ]) {
        expect(await run(source), source).toEqual({ threw: expect.stringMatching(/Error$/) });
      }
      expect(bundles.requests).not.toContain('/bait.js');
    });

    test('can change nothing that it shares with its host', async ({ bundles, launch, call }) => {
      const { rootKref } = await launch({ prober: bundles.vat('prober', format) });

      const unfrozen: string[] = await call(rootKref, 'unfrozen');
      // These are the vat's own: an iife bundle may write to `exports`.
      const own = ['globalThis', 'globalThis.exports'];
      expect(unfrozen.filter((path) => !own.includes(path))).toEqual([]);
      for (const source of [
        'Object.prototype.toJSON = () => "forged"',
        'Array.prototype.push = () => 0',
        'Promise.prototype.then = () => {}',
        'JSON.stringify = () => "forged"',
      ]) {
        expect(await call(rootKref, 'evaluate', source), source).toEqual({ threw: 'TypeError' });
      }
    });
  });
}

test('vats of one bundle share no module state and no baggage', async ({
  bundles,
  launch,
  call,
}) => {
  const bundle = bundles.inline(`
    import { Far } from '@endo/far';
    let inModule = 'untouched';
    export const buildRootObject = (vatPowers, parameters, baggage) => Far('root', {
      bootstrap() {},
      write(secret) { inModule = secret; baggage.init('secret', secret); },
      read: () => [inModule, [...baggage.values()]],
    });`);
  const { roots } = await launch({ alice: bundle, bob: bundle });

  await call(roots.alice, 'write', 'secret');

  expect(await call(roots.alice, 'read')).toEqual(['secret', ['secret']]);
  expect(await call(roots.bob, 'read')).toEqual(['untouched', []]);
});

test("knowing an object's name gives no access to it", async ({ bundles, launch, call }) => {
  const vault = await launch({
    vault: bundles.root('open: () => ++opened', 'let opened = 0'),
  });
  const names = [vault.rootKref, 'o+0', 'o-1', '$0', '$0.Alleged: root', '&0'];
  const forgeries = [...names, ...names.map((name) => ({ body: '#"$0"', slots: [name] }))];
  const forger = bundles.root(`
    bootstrap(given, services) { vats = given; return [Object.keys(given).sort(), Object.keys(services)]; },
    parameters: () => parameters,
    open: () => 'not the vault',
    use: (target) => E(target).open().catch(() => 'refused'),
    useAll: (targets) => Promise.all(targets.map((target) => E(vats.accomplice).use(target))),
    useLookalike: (kref) => E(vats.accomplice).use(Far('root', { getKref: () => kref })),`);
  const { roots, bootstrapResult } = await launch({
    forger: { bundleSpec: forger, parameters: { forgeries } },
    accomplice: forger,
  });

  expect(kunser(bootstrapResult)).toEqual([['accomplice', 'forger'], []]);
  expect(await call(roots.forger, 'parameters')).toEqual({ forgeries });
  expect(await call(roots.forger, 'useAll', forgeries)).toEqual(forgeries.map(() => 'refused'));
  expect(await call(roots.forger, 'useLookalike', vault.rootKref)).toBe('refused');
  expect(await call(roots.forger, 'useAll', [kslot(vault.rootKref)])).toEqual([1]);
});

test('a reference shows nothing of the object behind it', async ({ bundles, launch, call }) => {
  const { roots } = await launch({
    owner: bundles.root('secretMethod: () => 1'),
    prober: bundles.vat('prober'),
  });
  const run = (source: string) => call(roots.prober, 'evaluate', source, kslot(roots.owner));

  expect(await run('Reflect.ownKeys(argument)')).toEqual({ value: [] });
  expect(await run('argument.secretMethod()')).toEqual({ threw: 'TypeError' });
  expect(await run('HandledPromise.get(argument, "secretMethod")')).toEqual({ value: undefined });
  expect(await run('HandledPromise.applyMethod(argument, "secretMethod", [])')).toEqual({
    value: 1,
  });
});
