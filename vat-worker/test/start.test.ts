import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { PROBE_PATH, probeBundle, startVat, startWorker } from './harness.ts';

const iife = (code: string) => ({ moduleFormat: 'iife', code, exports: [], external: [] });
const building = (body: string) => iife(`var __vatExports__ = { buildRootObject() { ${body} } }`);

// Endo's bundler needs a locked-down realm, so it gets a process of its own.
const zipBundle: unknown = JSON.parse(
  execFileSync(
    process.execPath,
    [
      'node_modules/@endo/bundle-source/src/tool.js',
      '--format',
      'endoZipBase64',
      '--condition',
      'development',
      PROBE_PATH,
    ],
    { encoding: 'utf8', maxBuffer: Infinity },
  ),
);

describe.each([
  ['iife', probeBundle],
  ['endoZipBase64', zipBundle],
])('a vat from an %s bundle', (_format, bundle) => {
  it('starts with its parameters, powers and globals', async () => {
    const { started, evaluate } = await startVat(bundle);
    expect(started).toEqual({ writes: expect.any(Array), interfaces: [['o+0', 'Probe']] });
    expect(await evaluate('parameters')).toEqual({ greeting: 'hello' });
    expect(await evaluate('Object.keys(powers)')).toEqual(
      expect.arrayContaining(['exitVat', 'exitVatWithFailure', 'VatData', 'logger', 'stdout']),
    );
    expect(
      await evaluate(`[
        [harden, assert, HandledPromise, Float64Array, console.log, VatData.defineDurableKind]
          .every((value) => typeof value === 'function'),
        typeof globalThis[Symbol.for('@endo passStyleOf')] === 'function',
        global === globalThis,
        WeakMap === powers.WeakMap && WeakSet === powers.WeakSet,
        new Compartment().evaluate('new Compartment().globalThis.WeakMap') === WeakMap,
      ]`),
    ).toEqual([true, true, true, true, true]);
  });

  it('has no ambient authority', async () => {
    const { evaluate } = await startVat(bundle);
    const names = `fetch setTimeout setInterval setImmediate queueMicrotask postMessage close self
      addEventListener importScripts MessageChannel WeakRef FinalizationRegistry gc process require
      crypto performance Atomics SharedArrayBuffer WebAssembly Intl TextEncoder TextDecoder URL atob
      btoa structuredClone lockdown`.split(/\s+/);
    const present = 'a.filter((name) => (0, eval)(`typeof ${name}`) !== "undefined")';
    expect(await evaluate(present, [...names, 'Object'])).toEqual(['Object']);
    for (const expression of ['Date.now()', 'new Date()', 'Math.random()']) {
      await expect(evaluate(expression)).rejects.toThrow(/secure mode/);
    }
    await expect(evaluate('console.log.constructor("return this")()')).rejects.toThrow(
      /not a valid constructor/,
    );
    expect(
      await evaluate(
        '[Object.prototype, Float64Array, console, assert, HandledPromise, Compartment].map(Object.isFrozen)',
      ),
    ).toEqual([true, true, true, true, true, true]);
  });

  it('can use exos and patterns', async () => {
    const { evaluate } = await startVat(bundle);
    const doubler = `makeExo('Doubler', M.interface('Doubler', { of: M.call(M.number()).returns(M.number()) }), { of: (n) => 2 * n })`;
    expect(await evaluate(`${doubler}.of(21)`)).toBe(42);
    await expect(evaluate(`${doubler}.of('x')`)).rejects.toThrow('"x" - Must be a number');
  });

  it('finds its baggage again after a restart', async () => {
    const text = 'a\0b\ud800c\udfff😀"\\';
    const first = await startVat(bundle);
    await first.evaluate('baggage.init(a, a)', text);
    const second = await startVat(bundle, first.store);
    expect(await second.evaluate('[...baggage.entries()]')).toEqual([[text, text]]);
  });
});

it('runs what other bundlers emit: a global `exports`, overrides, a last comment', async () => {
  const { call } = await startVat(
    iife(`Object.defineProperty(exports, Symbol.toStringTag, { value: 'Module' });
      function Legacy() {}
      Legacy.prototype = Object.create(Error.prototype);
      Legacy.prototype.constructor = Legacy;
      const root = typeof global == 'object' && global.Object === Object && global;
      root.table = {};
      table.hasOwnProperty = table.valueOf = 1;
      ${probeBundle.code} // the end`),
  );
  expect(await call('echo', [1])).toBe(1);
});

it.each([
  ['no format', {}, 'bad bundle: "moduleFormat" is missing'],
  ['an unknown format', { moduleFormat: 'esm' }, 'bad bundle: "moduleFormat" is "esm"'],
  ['no code', { moduleFormat: 'iife' }, 'bad bundle: "code" must be a string'],
  ['a broken archive', { moduleFormat: 'endoZipBase64', endoZipBase64: 'AAAA' }, /loading: .*zip/i],
  ['a syntax error', iife('var = ;'), 'the bundle failed while loading: SyntaxError'],
  ['a throw at load', iife('throw Error("early")'), 'while loading: Error: early'],
  ['no exports', iife(''), 'does not export a function named buildRootObject'],
  ['a wrong export', iife('var __vatExports__ = { build() {} }'), 'does not export a function'],
  ['a throw', building('assert.Fail`no ${"luck"}`'), 'buildRootObject threw: Error: no "luck"'],
  ['a rejection', building('return Promise.reject({ code: 7 })'), 'threw: { code: 7 }'],
  ['a plain root', building('return { hi() {} }'), /must return a remotable.*\{ hi:/],
  ['no root', building(''), /must return a remotable.*undefined/],
  ['an endless wait', building('return new Promise(() => {})'), 'buildRootObject did not finish'],
])('fails to start with %s, and says so', async (_name, bundle, failure) => {
  const { started, deliver } = await startVat(bundle);
  expect(started.failure).toMatch(failure);
  expect(started.writes).toBeUndefined();
  expect(await deliver('bringOutYourDead')).toEqual({ failure: started.failure });
});

it('keeps the log of a failed start, with the stack', async () => {
  const { started } = await startVat(building('console.log("so far");\nthrow Error("late")'));
  expect(started.logs).toEqual([
    ['log', 'so far'],
    ['error', expect.stringMatching(/^Error: late\n +at buildRootObject \(bundle\.js:2:7\)$/)],
  ]);
});

it('ends the stream with the reason when the kernel breaks the protocol', async () => {
  const { channel, ended } = startWorker();
  channel.send({ label: 'deliver', content: ['ping'] });
  expect(await ended).toBe('envelope "deliver": the vat has not started');
});

it('stops when the kernel closes the stream', async () => {
  const { channel, exited } = await startVat();
  channel.close();
  expect(await exited).toBe(0);
});
