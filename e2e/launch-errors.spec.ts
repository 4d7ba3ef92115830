// A launch that fails says which vat failed and why, and leaves the kernel as it found it.

import type { ClusterConfig, ErrorCode } from '../sdk/src/protocol/index.ts';
import {
  type BundleServer,
  expect,
  failureOf,
  type Kernel,
  NOTHING,
  test,
} from './support/index.ts';

/** A vat's config or its bundle's URL, and what the error must say of it. */
type Case = [fault: string, vat: (bundles: BundleServer) => object | string, cause: RegExp];

const iife = (code: unknown) =>
  JSON.stringify({ moduleFormat: 'iife', code, exports: ['buildRootObject'], external: [] });
const served = (body: string | Uint8Array) => (bundles: BundleServer) =>
  bundles.serve('broken.bundle', body);
const withKeys = (keys: object) => (bundles: BundleServer) => ({
  bundleSpec: bundles.root(),
  ...keys,
});

const faultyVats: Partial<Record<ErrorCode, Case[]>> = {
  INVALID_CONFIG: [
    ['names no code', () => ({}), /bundleSpec/],
    ['names its code twice', withKeys({ bundleName: 'x' }), /exactly one/],
    ['names a bundle that is not listed', () => ({ bundleName: 'ghost' }), /"ghost"/],
    ['has a number for a URL', () => ({ bundleSpec: 7 }), /bundleSpec.*string/],
    ['has a misspelt key', withKeys({ paramters: {} }), /paramters/],
    ['asks for a global that cannot be granted', withKeys({ globals: ['chrome'] }), /"chrome"/],
    ['asks for an unknown engine', withKeys({ creationOptions: { engine: 'steam' } }), /steam/],
    ['has a platformConfig', withKeys({ platformConfig: {} }), /platformConfig.*not supported/],
  ],
  BAD_BUNDLE: [
    ['has a bundle that is missing', (bundles) => bundles.url('gone.bundle'), /gone\.bundle.*404/],
    ['has a path to no packaged file', () => 'examples/gone.bundle', /gone\.bundle.*no such file/],
    ['has a malformed data: URL', () => 'data:;base64,%%%', /data: URL/],
    ['has only a source file', () => ({ sourceSpec: 'bob.js' }), /bob\.js.*bundle it/],
    [
      'has a bundle that breaks off',
      (bundles) =>
        bundles.route('cut.bundle', (_, response) => {
          response.writeHead(200, { 'content-length': 1000 });
          response.write('{"moduleFormat":', () => response.socket?.end());
        }),
      /cut\.bundle.*broke off/,
    ],
    ['has an empty bundle', served(''), /not JSON/],
    ['has a web page for a bundle', served('<!doctype html>'), /not JSON.*line 1/],
    ['has half a bundle', served(iife('var x = 1;').slice(0, 40)), /not JSON/],
    ['has a binary file for a bundle', served(Uint8Array.of(0x50, 0x4b, 0xff, 0xfe)), /not JSON/],
    ['has JSON that is no bundle', served('{"name":"bob"}'), /moduleFormat/],
    ['has a bundle of an unknown format', served('{"moduleFormat":"cuneiform"}'), /cuneiform/],
    ['has a bundle without code', served('{"moduleFormat":"iife"}'), /code/],
  ],
  START_FAILED: [
    ['has a syntax error', served(iife('var __vatExports__ = {;')), /SyntaxError/],
    [
      'has a damaged Endo archive',
      served('{"moduleFormat":"endoZipBase64","endoZipBase64":"bm90IGEgemlw"}'),
      /zip/i,
    ],
    ['exports no buildRootObject', (b) => b.inline('export const x = 1;'), /buildRootObject/],
    ['throws while loading', (b) => b.inline('throw Error("at the top");'), /at the top/],
    [
      'throws while loading an Endo bundle',
      (b) => b.inline('throw Error("at the top");', 'endoZipBase64'),
      /at the top/,
    ],
    ['throws in buildRootObject', (b) => b.root('', 'throw Error("no root")'), /no root/],
    ['throws what is not an error', (b) => b.root('', 'throw "only text"'), /only text/],
    [
      'rejects in buildRootObject after writing',
      (b) => b.root('', 'baggage.init("a", 1); await null; throw RangeError("too late")'),
      /too late/,
    ],
    [
      'never finishes buildRootObject',
      (b) => b.root('', 'await new Promise(() => {})'),
      /buildRootObject/,
    ],
    [
      'builds a root that is not a remotable',
      (b) => b.inline('export const buildRootObject = () => ({ plain: true });'),
      /Far|remotable/i,
    ],
    [
      'exits in buildRootObject',
      (b) => b.root('', 'vatPowers.exitVatWithFailure(Error("changed my mind"))'),
      /changed my mind/,
    ],
  ],
};

async function expectEmpty(kernel: Kernel) {
  await expect
    .poll(() => kernel.getStatus())
    .toMatchObject({ state: 'running', vats: [], subclusters: [], counts: NOTHING });
}

for (const [code, cases] of Object.entries(faultyVats)) {
  for (const [fault, makeVat, cause] of cases) {
    test(`${code} names a vat that ${fault}`, async ({ bundles, launch, kernel }) => {
      const error = await failureOf(
        launch({ alice: bundles.vat('ledger'), bob: makeVat(bundles) }),
      );

      expect(error).toEqual({ code, message: expect.stringMatching(cause) });
      expect(error.message).toMatch(/vat "bob"|vats\.bob/);
      expect(error.message).not.toContain('alice');
      await expectEmpty(kernel);
    });
  }
}

const faultyBootstraps: [fault: string, method: string, cause: RegExp][] = [
  ['throws', 'bootstrap() { throw Error("bad start"); }', /bootstrap.*bad start/],
  [
    'rejects after the other vats have worked',
    `async bootstrap({ bob }) {
      baggage.init('account', await E(bob).makeAccount(1));
      await E(bob).put('account', baggage.get('account'));
      throw Error('second thoughts');
    }`,
    /bootstrap.*second thoughts/,
  ],
  [
    'ends its vat',
    'bootstrap() { vatPowers.exitVatWithFailure(Error("gave up")); }',
    /exited.*gave up/,
  ],
];

for (const [fault, method, cause] of faultyBootstraps) {
  test(`START_FAILED names a vat whose bootstrap ${fault}`, async ({ bundles, launch, kernel }) => {
    const error = await failureOf(
      launch({ alice: bundles.root(method), bob: bundles.vat('ledger') }),
    );

    expect(error).toMatchObject({ code: 'START_FAILED', message: expect.stringMatching(cause) });
    expect(error.message).toContain('vat "alice"');
    await expectEmpty(kernel);
  });
}

test('a cluster file that is wrong as a whole is refused before anything is fetched', async ({
  bundles,
  kernel,
}) => {
  const vats = { alice: { bundleSpec: bundles.root() } };
  const cases: [unknown, RegExp][] = [
    [{ vats }, /bootstrap/],
    [{ bootstrap: 'alice' }, /vats/],
    [{ bootstrap: 'zed', vats }, /bootstrap.*"zed"/],
    [{ bootstrap: 'alice', vats: { alice: 'alice.bundle' } }, /alice.*string/],
    [{ bootstrap: 'alice', vats, services: ['teleport'] }, /teleport/],
    [{ bootstrap: 'alice', vats, io: {} }, /io.*not supported/],
    ['cluster.json', /string/],
  ];
  for (const [config, cause] of cases) {
    expect
      .soft(await failureOf(kernel.launchSubcluster(config as ClusterConfig)))
      .toEqual({ code: 'INVALID_CONFIG', message: expect.stringMatching(cause) });
  }
  const notJson = [...Buffer.from('{\n  "bootstrap" "alice"\n}')];
  expect(await failureOf(kernel.readClusterFile(notJson))).toEqual({
    code: 'INVALID_CONFIG',
    message: expect.stringMatching(/line 2,? column 15/),
  });
  expect(bundles.requests).toEqual([]);
  await expectEmpty(kernel);
});

test('a launch fails while its server is off, and succeeds once it is on', async ({
  bundles,
  launch,
  kernel,
}) => {
  const bob = bundles.root();
  await bundles.stop();

  const error = await failureOf(launch({ bob }));

  expect(error).toEqual({
    code: 'BAD_BUNDLE',
    message: expect.stringMatching(/vat "bob".*cannot be reached/),
  });
  expect(error.message).toContain(bob);
  await bundles.start();
  expect(await kernel.pingVat((await launch({ bob })).ids.bob)).toBe('pong');
});

test('a failed launch leaves no stored row, and spares a cluster that shares its bundle', async ({
  bundles,
  launch,
  call,
  kernel,
}) => {
  const ledger = bundles.vat('ledger');
  const { ids, rootKref } = await launch({ survivor: ledger });
  const storedKeys = async () => (await kernel.exportState()).rows.map(([key]) => key);
  const keys = await storedKeys();

  const thrower = bundles.root(`async bootstrap({ twin }) {
    await E(twin).put('key', 'value');
    throw Error('bad start');
  }`);
  await failureOf(launch({ thrower, twin: ledger }));

  await expect.poll(storedKeys).toEqual(keys);
  await bundles.stop();
  await kernel.restartVat(ids.survivor);
  expect(await call(rootKref, 'history')).toEqual({ starts: 2, bootstraps: 1 });
});
