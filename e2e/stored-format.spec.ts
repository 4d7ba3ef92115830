// What a release stored must open in every later one. `stored/format-N.json` is a whole store of
// format version N, and its export. The file for a new version is written by running this spec with
// WRITE_STORED_FIXTURE=1. A file that exists is never written again.

import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import type { ExtensionClient } from '../sdk/src/browser-host/control/client.ts';
import { type Client, expect, failureOf, fromRoot, kunser, test } from './support/index.ts';

declare const kernel: ExtensionClient;

type Stores = Record<string, [key: string, base64: string][]>;

const fixturePath = (name: string) => fromRoot(`e2e/stored/${name}`);

/** It imports nothing, which keeps the fixtures small. */
const VAT = `var __vatExports__ = { buildRootObject(_powers, parameters, baggage) {
  const send = HandledPromise.applyMethod;
  if (!baggage.has('kind')) baggage.init('kind', VatData.makeKindHandle('Account'));
  const open = VatData.defineDurableKind(baggage.get('kind'), (balance) => ({ balance }), {
    deposit: ({ state }, amount) => (state.balance += amount),
  });
  const tag = Object.create(Object.prototype, {
    [Symbol.for('passStyle')]: { value: 'remotable' },
    [Symbol.toStringTag]: { value: 'Alleged: root' },
  });
  return harden(Object.setPrototypeOf({
    async bootstrap({ bob }, { timer }) {
      baggage.init('\\ud800\\0', await send(bob, 'open', [100]));
      await send(timer, 'wakeAt', [2 ** 52, bob]);
    },
    open,
    deposit: (amount) => send(baggage.get('\\ud800\\0'), 'deposit', [amount]),
    parameters: () => parameters,
  }, tag));
} }`;

/** Reads IndexedDB, after first replacing what it holds if `given`. The kernel must be stopped. */
async function inDatabase(given: Stores | undefined): Promise<Stores> {
  const done = <T>(request: IDBRequest<T>) =>
    new Promise<T>((resolve, reject) => {
      request.onsuccess = () => resolve(request.result);
      request.onerror = () => reject(new Error(request.error?.message));
    });
  const database = await done(indexedDB.open('cooperage'));
  const found: Stores = {};
  for (const name of ['records', 'blobs']) {
    const store = database.transaction(name, 'readwrite').objectStore(name);
    if (given) store.clear();
    for (const [key, base64] of given?.[name] ?? []) {
      store.put(
        Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0)),
        key,
      );
    }
    const [keys, values] = await Promise.all([done(store.getAllKeys()), done(store.getAll())]);
    found[name] = keys.map((key, n) => [key as string, btoa(String.fromCharCode(...values[n]))]);
  }
  database.close();
  return found;
}

async function makeFixture({ kernel, call, page }: Client, bundleSpec: string) {
  const { rootKref } = await kernel.launchSubcluster({
    bootstrap: 'alice',
    vats: { alice: { bundleSpec, parameters: { motto: 'kept' } }, bob: { bundleSpec } },
    services: ['timer'],
  });
  await call(rootKref, 'deposit', 20);
  await kernel.setName('alice', rootKref);
  await kernel.pinVatRoot('v2');
  const [closed] = (await kernel.evaluate('E(it).open(0)', { it: 'alice' }, 'closed')).slots;
  await kernel.revoke(closed!);
  await kernel.evaluate('[1n, "data"]', {}, 'data');
  await kernel.collectGarbage();
  const exported = await kernel.exportState();
  await kernel.stop();
  return { stores: await page.evaluate(inDatabase, undefined), exported };
}

async function expectWhole({ kernel, call }: Client) {
  const [alice] = (await kernel.lookup('alice')).slots;
  expect(await call(alice!, 'deposit', 3)).toBe(123);
  expect(await call(alice!, 'parameters')).toEqual({ motto: 'kept' });
  expect(kunser(await kernel.lookup('data'))).toEqual([1n, 'data']);
  const [closed] = (await kernel.lookup('closed')).slots;
  expect((await failureOf(call(closed!, 'deposit', 1))).message).toContain('revoked');
  const { holds } = await kernel.explain(await kernel.getRootObject('v2'));
  expect(holds).toEqual(expect.arrayContaining(['pin', 'timer']));
}

test('the current format version has a fixture', async ({ client, bundles }) => {
  const file = fixturePath(`format-${String((await client.kernel.exportState()).version)}.json`);
  if (process.env.WRITE_STORED_FIXTURE && !existsSync(file)) {
    const bundle = bundles.serve('vat.bundle', JSON.stringify({ moduleFormat: 'iife', code: VAT }));
    writeFileSync(file, JSON.stringify(await makeFixture(client, bundle)));
    await client.page.evaluate(() => kernel.restartKernel().then(() => kernel.reset()));
  }
  expect(existsSync(file), file).toBe(true);
});

for (const name of readdirSync(fixturePath(''))) {
  test(`${name} opens whole, as a store and as an export`, async ({ client }) => {
    const { stores, exported } = JSON.parse(readFileSync(fixturePath(name), 'utf8'));
    await client.kernel.stop();
    await client.page.evaluate(inDatabase, stores as Stores);
    await client.page.evaluate(() => kernel.restartKernel());
    await expectWhole(client);

    await client.kernel.importState(exported);
    await expectWhole(client);
    await client.kernel.reset();
  });
}
