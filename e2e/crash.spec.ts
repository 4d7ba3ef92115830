// The browser is killed with SIGKILL and started again on the same profile, with no bundle server.

import { awkwardStrings } from './patterns/values.js';
import { expect, failureOf, NOTHING, test, watchKernelConsole } from './support/index.ts';

test.describe.configure({ timeout: 400_000 });

test('answered writes are all there, and bootstrap does not run again', async ({
  ownBrowser,
  bundles,
}) => {
  const before = await ownBrowser.start();
  const { ids, roots } = await before.launch({
    alice: { bundleSpec: bundles.vat('ledger'), parameters: { motto: 'keep \u00e9\0' } },
    bob: bundles.vat('ledger', 'endoZipBase64'),
    carol: bundles.vat('ledger'),
  });
  const written = new Map(awkwardStrings.map((text) => [text, `${text}=${text}`]));
  written.set('large', '\ud800\0\u00e9x'.repeat(250_000));
  await before.call(roots.alice, 'putAll', [
    ['deleted', 'old'],
    ['large', 'old'],
  ]);
  for (const [key, value] of written) await before.call(roots.alice, 'put', key, value);
  await before.call(roots.alice, 'tellPeer', 'bob', 'putAll', [...written]);
  await before.call(roots.alice, 'delete', 'deleted');
  const account = await before.call(roots.bob, 'makeAccount', 100);
  await before.call(roots.carol, 'put', 'account', account);
  const subclusters = await before.kernel.getSubclusters();
  expect(await before.call(roots.carol, 'tellEntry', 'account', 'deposit', 20)).toBe(120);

  await ownBrowser.kill();
  await bundles.stop();
  const { call, kernel } = await ownBrowser.start();

  expect(new Map(await call(roots.alice, 'entries'))).toEqual(written);
  expect(new Map(await call(roots.alice, 'tellPeer', 'bob', 'entries'))).toEqual(written);
  for (const text of awkwardStrings) {
    expect(await call(roots.bob, 'get', text)).toBe(written.get(text));
  }
  expect(await call(roots.carol, 'tellEntry', 'account', 'deposit', 3)).toBe(123);
  expect(await call(roots.alice, 'history')).toEqual({ starts: 2, bootstraps: 1 });
  expect(await call(roots.bob, 'history')).toEqual({ starts: 2, bootstraps: 0 });
  expect(await call(roots.alice, 'parameters')).toEqual({ motto: 'keep \u00e9\0' });
  expect(await kernel.getSubclusters()).toEqual(subclusters);
  expect((await kernel.getStatus()).vats).toMatchObject(
    (['alice', 'bob', 'carol'] as const).map((name) => ({
      name,
      id: ids[name],
      rootKref: roots[name],
      state: 'running',
      incarnation: 1,
    })),
  );
});

test('kills amid a stream of writes lose no answered write, and split no crank', async ({
  ownBrowser,
  bundles,
}) => {
  const WRITERS = 8;
  let client = await ownBrowser.start();
  const ledger = bundles.vat('ledger');
  const { roots } = await client.launch({ alice: ledger, bob: ledger });
  await bundles.stop();
  const answered: string[] = [];
  let sent = 0;

  for (const [round, answersBeforeKill] of [1, 40, 300].entries()) {
    const { call } = client;
    const killAt = answered.length + answersBeforeKill;
    let killed: Promise<void> | undefined;
    const write = async () => {
      while (!killed) {
        const key = String(sent++);
        const pair = ['debit', 'credit'].map((side) => [`${side} ${key}`, key.repeat(500)]);
        try {
          await call(roots.alice, 'tellPeer', 'bob', 'putAll', pair);
        } catch (error) {
          if (answered.length < killAt) throw error;
          return;
        }
        if (answered.push(key) === killAt) killed = ownBrowser.kill();
      }
    };
    await Promise.all(Array.from({ length: WRITERS }, write));
    await killed;
    client = await ownBrowser.start();

    const stored = new Map<string, string>(await client.call(roots.bob, 'entries'));
    const keysOf = (side: string) =>
      [...stored.keys()].filter((key) => key.startsWith(side)).map((key) => key.split(' ')[1]);
    expect(answered.filter((key) => stored.get(`debit ${key}`) !== key.repeat(500))).toEqual([]);
    expect(keysOf('debit')).toEqual(keysOf('credit'));
    expect(await client.call(roots.alice, 'history')).toEqual({ starts: round + 2, bootstraps: 1 });
  }
});

test('an answered launch, termination or reset is not undone', async ({ ownBrowser, bundles }) => {
  const ledger = bundles.vat('ledger');
  const crash = async () => {
    await ownBrowser.kill();
    return ownBrowser.start();
  };
  let client = await ownBrowser.start();
  const ended = await client.launch({ ended: ledger });
  await client.kernel.terminateSubcluster(ended.subclusterId);
  const kept = await client.kernel.launchSubcluster({
    bootstrap: 'kept',
    vats: { kept: { bundleSpec: ledger } },
  });

  client = await crash();
  expect(await client.kernel.getSubclusters()).toMatchObject([{ id: kept.subclusterId }]);
  expect(await client.call(kept.rootKref, 'history')).toEqual({ starts: 2, bootstraps: 1 });
  expect(await failureOf(client.kernel.pingVat(ended.ids.ended))).toMatchObject({
    code: 'NOT_FOUND',
  });
  const later = await client.launch({ later: ledger });
  expect([ended.subclusterId, kept.subclusterId]).not.toContain(later.subclusterId);
  expect([ended.rootKref, kept.rootKref]).not.toContain(later.rootKref);
  await client.kernel.reset();

  client = await crash();
  expect(await client.kernel.getStatus()).toMatchObject({
    state: 'running',
    vats: [],
    subclusters: [],
    counts: NOTHING,
  });
});

test('a launch that the kill interrupts leaves no half cluster', async ({
  ownBrowser,
  bundles,
}) => {
  const before = await ownBrowser.start();
  const witness = await before.launch({ witness: bundles.vat('ledger') });
  const { counts } = await before.kernel.getStatus();
  const lines = await watchKernelConsole(ownBrowser);
  const stuck = bundles.root(`bootstrap() {
    console.log('in bootstrap');
    return new Promise(() => {});
  }`);
  const interrupted = expect(before.launch({ stuck, idle: bundles.root() })).rejects.toThrow();
  await expect.poll(() => lines.map(({ text }) => text).join()).toContain('in bootstrap');
  // This answer waits for the disk, and so does everything that happened before it.
  await before.call(witness.rootKref, 'put', 'key', 'value');

  await ownBrowser.kill();
  await interrupted;
  await bundles.stop();
  const { kernel, call } = await ownBrowser.start();

  await expect
    .poll(() => kernel.getStatus())
    .toMatchObject({
      vats: [{ name: 'witness' }],
      subclusters: [{ id: witness.subclusterId }],
      counts,
    });
  expect(await call(witness.rootKref, 'get', 'key')).toBe('value');
});
