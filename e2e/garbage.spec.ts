// Garbage collection across vats: what is dropped, what is retired, and what must be kept.

import { expect, failureOf, krefOf, kslot, test } from './support/index.ts';
import { collectedSizes, exists, holdersOf, letGo, sizes } from './support/tables.ts';

const PLACES = ['heap', 'virtual', 'durable'] as const;

test('an object of any durability lives while any place holds it, and no longer', async ({
  bundles,
  client,
}) => {
  const { kernel, call, launch } = client;
  const { roots } = await launch({ owner: bundles.vat('keeper'), user: bundles.vat('keeper') });
  const before = await collectedSizes(kernel);
  const cases = PLACES.flatMap((place) => PLACES.map((durability) => ({ place, durability })));
  for (const { place, durability } of cases) {
    const box = await call(roots.owner, 'make', durability, place);
    await call(roots.user, 'keep', place, durability, box);
    await letGo(client, box);
  }

  expect((await collectedSizes(kernel)).counts.objects).toBe(before.counts.objects + cases.length);

  for (const { place, durability } of cases) {
    const box = await call(roots.user, 'kept', place, durability);
    expect(await call(krefOf(box), 'content')).toBe(place);
    await call(roots.user, 'forget', place, durability);
    await letGo(client, box);
  }
  expect(await collectedSizes(kernel)).toEqual(before);
});

test('a weak key is dropped but still recognized, until its owner lets go', async ({
  bundles,
  client,
}) => {
  const { kernel, call, launch } = client;
  const keeper = bundles.vat('keeper');
  const { ids, roots } = await launch({ owner: keeper, user: keeper });
  const before = await collectedSizes(kernel);

  for (const place of PLACES) {
    const key = await call(roots.owner, 'make', place);
    const value = await call(roots.owner, 'make', 'heap');
    await call(roots.owner, 'keep', 'heap', 'key', key);
    await call(roots.user, 'note', place, key, value);
    await letGo(client, key, value);
    await kernel.collectGarbage();
    expect(await holdersOf(kernel, krefOf(key)), place).toEqual({
      [ids.owner]: 'recognizes',
      [ids.user]: 'recognizes',
    });

    const again = await call(roots.owner, 'kept', 'heap', 'key');
    expect(krefOf(again)).toBe(krefOf(key));
    expect(krefOf(await call(roots.user, 'noted', place, again))).toBe(krefOf(value));

    await call(roots.owner, 'forget', 'heap', 'key');
    await letGo(client, key, value);
    expect(await collectedSizes(kernel), place).toEqual(before);
  }
});

test('a weak collection that dies lets go of its keys and values', async ({ bundles, client }) => {
  const { kernel, call, launch } = client;
  const { roots } = await launch({ owner: bundles.vat('keeper'), user: bundles.vat('keeper') });
  const before = await collectedSizes(kernel);

  for (const place of PLACES) {
    const key = await call(roots.owner, 'make', 'heap');
    const value = await call(roots.owner, 'make', 'heap');
    await call(roots.owner, 'keep', 'heap', place, key);
    await call(roots.user, 'note', place, key, value);
    await letGo(client, key, value);
    await kernel.collectGarbage();

    await call(roots.user, 'replaceWeak', place);

    expect(await collectedSizes(kernel), place).toEqual(before);
  }
});

test('one facet keeps the state that all the facets share', async ({ bundles, client }) => {
  const { kernel, call, launch } = client;
  const { rootKref } = await launch({ owner: bundles.vat('keeper') });
  const before = await collectedSizes(kernel);

  for (const durability of ['virtual', 'durable']) {
    const { left, right } = await call(rootKref, 'makePair', durability, 'shared');
    await letGo(client, left);
    await kernel.collectGarbage();
    expect(await exists(kernel, krefOf(left))).toBe(false);

    const leftAgain = await call(krefOf(right), 'left');
    expect(await call(krefOf(leftAgain), 'content')).toBe('shared');
    await letGo(client, leftAgain, right);
    expect(await collectedSizes(kernel), durability).toEqual(before);
  }
});

test('a long dead chain of durable objects is freed to its end', async ({ bundles, client }) => {
  const { kernel, call, launch } = client;
  const { rootKref } = await launch({ owner: bundles.vat('keeper') });
  const before = await collectedSizes(kernel);

  await letGo(client, await call(rootKref, 'chain', 3000, 'last'));

  expect(await collectedSizes(kernel)).toEqual(before);
  expect((await kernel.getStatus()).vats).toMatchObject([{ incarnation: 0 }]);
});

for (const [fate, end] of [
  ['abandoned', 'restartVat'],
  ['orphaned', 'terminateVat'],
] as const) {
  const tag = fate === 'abandoned' ? '@native' : [];
  test(
    `an ${fate} object is retired with its last reference, and weak holders are told`,
    { tag },
    async ({ bundles, client }) => {
      const { kernel, call, launch } = client;
      const keeper = bundles.vat('keeper');
      const { ids, roots } = await launch({ holder: keeper, watcher: keeper, owner: keeper });
      const key = await call(roots.owner, 'make', 'heap');
      const value = await call(roots.holder, 'make', 'heap');
      await call(roots.holder, 'keep', 'heap', 'key', key);
      for (const place of PLACES) await call(roots.watcher, 'note', place, key, value);
      await letGo(client, key, value);

      await kernel[end](ids.owner);
      await kernel.collectGarbage();

      expect(await holdersOf(kernel, krefOf(key))).toEqual({
        [ids.holder]: 'reaches',
        [ids.watcher]: 'recognizes',
      });
      expect(await failureOf(call(roots.holder, 'tell', key, 'content'))).toMatchObject({
        code: 'REJECTED',
      });

      await call(roots.holder, 'forget', 'heap', 'key');
      await kernel.collectGarbage();

      expect(await exists(kernel, krefOf(key))).toBe(false);
      expect(await exists(kernel, krefOf(value))).toBe(false);
    },
  );
}

test('a message that waits on a promise keeps its arguments alive', async ({ bundles, client }) => {
  const { kernel, call, launch } = client;
  const { roots } = await launch({
    sender: bundles.root(
      `send(decider) {
      answer = E(E(decider).promise('target')).tell(Far('argument', { label: () => 'kept' }), 'label');
    }, answer: () => answer`,
      'let answer',
    ),
    decider: bundles.vat('keeper'),
  });
  const before = await collectedSizes(kernel);
  await call(roots.sender, 'send', kslot(roots.decider));

  expect((await collectedSizes(kernel)).counts.objects).toBe(before.counts.objects + 1);

  await call(roots.decider, 'resolve', 'target', kslot(roots.decider));
  expect(await call(roots.sender, 'answer')).toBe('kept');
  expect((await collectedSizes(kernel)).counts).toEqual(before.counts);
});

test("a reply's references last until they are released or their client goes", async ({
  bundles,
  client,
  extension,
}) => {
  const { kernel, call, launch } = client;
  const { rootKref } = await launch({ owner: bundles.vat('keeper') });
  const other = await extension.connect();
  const released = krefOf(await call(rootKref, 'make', 'heap', 'mine'));
  const theirs = krefOf(await other.call(rootKref, 'make', 'heap', 'theirs'));

  await kernel.release(theirs);
  await kernel.collectGarbage();
  expect(await call(released, 'content')).toBe('mine');
  expect(await other.call(theirs, 'content')).toBe('theirs');

  await kernel.release(released);
  await other.page.close();

  await expect.poll(() => exists(kernel, theirs)).toBe(false);
  await expect.poll(() => exists(kernel, released)).toBe(false);
  expect(await failureOf(call(released, 'content'))).toMatchObject({ code: 'NOT_FOUND' });
});

test('a root lasts as long as its vat, and a pinned one until it is unpinned', async ({
  bundles,
  client,
}) => {
  const { kernel, call, launch } = client;
  const keeper = bundles.vat('keeper');
  const { ids, roots } = await launch({ first: keeper, pinned: keeper, plain: keeper });
  expect(await kernel.pinVatRoot(ids.pinned)).toBe(roots.pinned);
  await kernel.collectGarbage();
  expect(await call(roots.plain, 'outcomes')).toEqual({});

  await kernel.terminateVat(ids.pinned);
  await kernel.terminateVat(ids.plain);
  await kernel.collectGarbage();
  expect(await failureOf(call(roots.plain, 'outcomes'))).toMatchObject({ code: 'NOT_FOUND' });
  expect(await failureOf(call(roots.pinned, 'outcomes'))).toMatchObject({ code: 'REJECTED' });

  await kernel.unpinVatRoot(ids.pinned);
  await expect.poll(() => exists(kernel, roots.pinned)).toBe(false);
});

test(
  'with no gc function, garbage goes on request, and by itself once vats are idle',
  { tag: '@native' },
  async ({ bundles, ownBrowser }) => {
    ownBrowser.jsFlags.length = 0;
    const client = await ownBrowser.start();
    const { kernel, call, launch, page } = client;
    expect(await page.evaluate(() => 'gc' in globalThis)).toBe(false);
    const { roots } = await launch({ alice: bundles.vat('keeper'), bob: bundles.vat('keeper') });
    const before = await collectedSizes(kernel);
    const churn = () => call(roots.alice, 'churn', kslot(roots.bob), 100);

    await churn();
    expect(await collectedSizes(kernel)).toEqual(before);

    // These have grown old in the heap, where only a full collection finds them.
    const box = await call(roots.alice, 'make', 'heap');
    await call(roots.bob, 'keep', 'heap', 'box', box);
    await letGo(client, box);
    await churn();
    expect((await collectedSizes(kernel)).counts.objects).toBe(before.counts.objects + 1);
    await call(roots.bob, 'forget', 'heap', 'box');
    await churn();
    await expect.poll(() => sizes(kernel)).toEqual(before);
  },
);

test(
  '100,000 calls that pass fresh objects and promises leave the counts as they were',
  { tag: '@native' },
  async ({ bundles, client }) => {
    test.slow();
    const { kernel, call, launch } = client;
    const { roots } = await launch({ alice: bundles.vat('keeper'), bob: bundles.vat('keeper') });
    const before = await collectedSizes(kernel);

    for (let round = 0; round < 100; round += 1) {
      expect(await call(roots.alice, 'churn', kslot(roots.bob), 1000)).toBe(1000);
    }

    expect(await collectedSizes(kernel)).toEqual(before);
    expect((await kernel.getStatus()).vats).toMatchObject([{ incarnation: 0 }, { incarnation: 0 }]);
  },
);
