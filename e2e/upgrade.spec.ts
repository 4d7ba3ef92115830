// New code for a vat or a subcluster: what an upgrade carries over, how it rolls back, and how a
// reload starts afresh.

import {
  bundleText,
  expect,
  failureOf,
  krefOf,
  kslot,
  NOTHING,
  rootSource,
  test,
  writeSource,
} from './support/index.ts';
import { collectedSizes } from './support/tables.ts';

/** A durable counter that goes up by `step`, beside one in the heap. `more` runs last. */
const counterSource = (step: number, more = '') =>
  rootSource(
    `counter: () => baggage.get('counter'),
     parameters: () => parameters,
     calls: () => ++calls,
     thing: () => Far('thing', { name: () => 'thing' }),
     wait: () => kit.promise,
     finish: (value) => kit.resolve(value)`,
    `let calls = 0;
     const kit = makePromiseKit();
     if (!baggage.has('kind')) baggage.init('kind', VatData.makeKindHandle('counter'));
     const make = VatData.defineDurableKind(baggage.get('kind'), () => ({ count: 0 }), {
       add: ({ state }) => (state.count += ${String(step)}),
     });
     if (!baggage.has('counter')) baggage.init('counter', make());
     ${more}`,
  );

test('an upgrade gives durable objects new behaviour, and disconnects the heap', async ({
  bundles,
  client,
}) => {
  const { kernel, call, launch } = client;
  const { ids, roots } = await launch({
    user: bundles.vat('keeper'),
    vat: { bundleSpec: bundles.inline(counterSource(1)), parameters: { colour: 'red' } },
  });
  const counter = krefOf(await call(roots.vat, 'counter'));
  const before = await collectedSizes(kernel);
  const thing = krefOf(await call(roots.vat, 'thing'));
  const waiting = failureOf(call(roots.vat, 'wait'));
  expect(await call(counter, 'add')).toBe(1);

  await kernel.upgradeVat(ids.vat, { bundleSpec: bundles.inline(counterSource(10)) });

  expect(await call(counter, 'add')).toBe(11);
  expect(await call(roots.vat, 'parameters')).toEqual({ colour: 'red' });
  expect((await waiting).message).toMatch(/upgraded/);
  expect((await failureOf(call(thing, 'name'))).message).toMatch(/not durable/);
  await kernel.release(thing);
  expect(await collectedSizes(kernel), 'the old bundle and promises are gone').toEqual(before);

  const bundleSpec = bundles.inline(counterSource(100));
  await kernel.upgradeVat(ids.vat, { bundleSpec, parameters: { colour: 'blue' } });
  await bundles.stop();
  await kernel.restartVat(ids.vat);

  expect(await call(counter, 'add')).toBe(111);
  expect(await call(roots.vat, 'parameters')).toEqual({ colour: 'blue' });
  expect((await kernel.getStatus()).vats[1]).toMatchObject({
    rootKref: roots.vat,
    incarnation: 3,
    config: { bundleSpec, parameters: { colour: 'blue' } },
  });
});

test('when new code fails to start, the old runs on with its heap and data whole', async ({
  bundles,
  client,
}) => {
  const { kernel, call, launch } = client;
  const { ids, rootKref } = await launch({
    vat: { bundleSpec: bundles.inline(counterSource(1)), parameters: { colour: 'red' } },
  });
  const counter = krefOf(await call(rootKref, 'counter'));
  const thing = krefOf(await call(rootKref, 'thing'));
  const waiting = call(rootKref, 'wait');
  const before = await collectedSizes(kernel);
  const spoil = "baggage.get('counter').add(); baggage.delete('counter');";
  const attempts: [string, RegExp][] = [
    [bundles.inline(counterSource(10, `${spoil} throw Error('not today')`)), /not today/],
    [bundles.inline(counterSource(10, `${spoil} await kit.promise`)), /did not finish/],
    [bundles.inline(counterSource(10, "vatPowers.exitVatWithFailure(Error('no'))")), /exited/],
    [bundles.root(), /defineDurableKind not called.*counter/],
    [bundles.url('missing.bundle'), /404/],
  ];

  for (const [index, [bundleSpec, cause]] of attempts.entries()) {
    const upgrade = { bundleSpec, parameters: { colour: 'blue' } };
    const [failure, calls] = await Promise.all([
      failureOf(kernel.upgradeVat(ids.vat, upgrade)),
      call(rootKref, 'calls'),
    ]);
    expect(failure.message).toMatch(cause);
    expect(calls).toBe(index + 1);
    expect(await call(counter, 'add')).toBe(index + 1);
  }

  expect(await collectedSizes(kernel)).toEqual(before);
  expect(await call(thing, 'name')).toBe('thing');
  await call(rootKref, 'finish', 'done');
  expect(await waiting).toBe('done');
  expect((await kernel.getStatus()).vats).toMatchObject([{ state: 'running', incarnation: 0 }]);
  await kernel.restartVat(ids.vat);
  expect(await call(rootKref, 'parameters')).toEqual({ colour: 'red' });
  expect(await call(counter, 'add')).toBe(attempts.length + 1);
});

test('durable watchers outlast an upgrade', async ({ bundles, client }) => {
  const { kernel, call, launch } = client;
  const keeper = bundles.vat('keeper');
  const { ids, roots } = await launch({ decider: keeper, user: keeper });
  await call(roots.user, 'watch', kslot(roots.decider), 'theirs');
  await call(roots.user, 'wait', kslot(roots.decider), 'theirs');
  await call(roots.user, 'watchOwn', 'own');
  await call(roots.decider, 'watch', kslot(roots.user), 'cut');
  expect(await call(roots.user, 'outcomes')).toEqual({});

  await kernel.upgradeVat(ids.user, { bundleSpec: keeper });
  await call(roots.decider, 'resolve', 'theirs', 'kept');

  const reason = {
    name: 'vatUpgraded',
    upgradeMessage: 'the vat was upgraded',
    incarnationNumber: 0,
  };
  expect(await call(roots.user, 'outcomes')).toEqual({
    theirs: { value: 'kept' },
    own: { reason },
  });
  expect(await call(roots.decider, 'outcomes')).toEqual({ cut: { reason } });
  expect((await collectedSizes(kernel)).counts.promises).toBe(0);
});

test('a reload fetches the bundles anew and starts from nothing', async ({ bundles, client }) => {
  const { kernel, call, launch } = client;
  const publish = async (step: number) =>
    bundles.serve('counter.bundle', await bundleText(writeSource(counterSource(step)), 'iife'));
  const add = async (root: string) => call(krefOf(await call(root, 'counter')), 'add');
  const older = await launch({ vat: await publish(1) });
  const newer = await launch({ vat: await publish(1) });
  expect(await add(older.rootKref)).toBe(1);
  expect(await add(newer.rootKref)).toBe(1);

  await publish(10);
  const reloaded = await kernel.reload();

  expect(await add(reloaded.rootKref)).toBe(10);
  expect(await add(older.rootKref)).toBe(2);
  expect(await failureOf(add(newer.rootKref))).toMatchObject({ code: 'NOT_FOUND' });

  bundles.serve('counter.bundle', 'not a bundle');
  await failureOf(kernel.reloadSubcluster(older.subclusterId));
  expect(await add(older.rootKref), 'a bundle that cannot be had costs nothing').toBe(3);

  await publish(100);
  const again = await kernel.reloadSubcluster(older.subclusterId);

  expect(await add(again.rootKref)).toBe(100);
  expect((await kernel.getSubclusters()).map(({ id }) => id)).toEqual([
    reloaded.subclusterId,
    again.subclusterId,
  ]);
});

test('terminating all vats frees their stores, bundles and promises', async ({
  bundles,
  client,
}) => {
  const { kernel, call, launch } = client;
  const keeper = bundles.vat('keeper');
  const first = await launch({ alice: keeper, bob: keeper });
  const second = await launch({ carol: bundles.inline(counterSource(1)) });
  await call(first.roots.alice, 'watch', kslot(first.roots.bob), 'never');
  const waiting = failureOf(call(second.rootKref, 'wait'));
  await call(second.rootKref, 'calls');

  await kernel.terminateAllVats();

  expect((await waiting).message).toMatch(/terminated/);
  await expect.poll(() => kernel.getStatus()).toMatchObject({ vats: [], counts: NOTHING });
  expect((await kernel.queryStore({ prefix: 'store/' })).rows).toEqual([]);
});
