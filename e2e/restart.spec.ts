// A new incarnation, after `restartVat` or a browser restart: what it keeps, what it lets go of,
// and how those who depended on the old one find out.

import { type Client, expect, failureOf, krefOf, kslot, test } from './support/index.ts';
import { collectedSizes, exists, holdersOf, letGo, sizes } from './support/tables.ts';

const disconnection = (incarnationNumber: number, upgradeMessage: string) => ({
  reason: { name: 'vatUpgraded', upgradeMessage, incarnationNumber },
});

/** Leaves `user` with imports, promises and stored data that only its heap can reach. */
async function litter(client: Client, roots: { owner: string; user: string }): Promise<void> {
  const { call } = client;
  const thing = await call(roots.owner, 'make', 'heap');
  const key = await call(roots.owner, 'make', 'heap');
  await call(roots.owner, 'keep', 'heap', krefOf(key), key);
  await letGo(client, await call(roots.user, 'litter', thing, key), thing, key);
}

test('any number of restarts leave the store and the counts as they were', async ({
  bundles,
  client,
}) => {
  const { kernel, launch } = client;
  const keeper = bundles.vat('keeper');
  const { ids, roots } = await launch({ owner: keeper, user: keeper });
  const before = await collectedSizes(kernel);

  for (let restart = 1; restart <= 9; restart += 1) {
    await litter(client, roots);
    await kernel.restartVat(ids.user);
    // In between, an incarnation also inherits what the last had no time to clear.
    if (restart % 3 === 0) expect(await collectedSizes(kernel)).toEqual(before);
  }

  expect((await kernel.getStatus()).vats).toMatchObject([{ incarnation: 0 }, { incarnation: 9 }]);
});

test('a restart keeps all that durable data reaches, recognizes or watches', async ({
  bundles,
  client,
}) => {
  const { kernel, call, launch } = client;
  const keeper = bundles.vat('keeper');
  const { ids, roots } = await launch({ owner: keeper, user: keeper });
  const make = (content: string) => call(roots.owner, 'make', 'heap', content);
  const [stored, boxed, key] = await Promise.all(['stored', 'boxed', 'key'].map(make));
  const { left, right } = await call(roots.user, 'makePair', 'durable', boxed);
  await call(roots.owner, 'keep', 'heap', 'key', key);
  await call(roots.user, 'keep', 'durable', 'stored', stored);
  await call(roots.user, 'note', 'durable', key, 'noted');
  await call(roots.user, 'watch', kslot(roots.owner), 'watched');
  // What is lost refers to them too, and must take away only its own references.
  await call(roots.user, 'keep', 'virtual', stored, [stored, boxed, left]);
  await letGo(client, await call(roots.user, 'litter', boxed, key), stored, boxed, key, left);

  for (let restart = 0; restart < 2; restart += 1) {
    await kernel.restartVat(ids.user);
    await kernel.collectGarbage();
  }

  expect(await holdersOf(kernel, krefOf(key))).toMatchObject({ [ids.user]: 'recognizes' });
  const contentOf = (box: unknown) => call(krefOf(box), 'content');
  expect(await contentOf(await call(roots.user, 'kept', 'durable', 'stored'))).toBe('stored');
  expect(await contentOf(await contentOf(right))).toBe('boxed');
  const sameKey = await call(roots.owner, 'kept', 'heap', 'key');
  expect(await call(roots.user, 'noted', 'durable', sameKey)).toBe('noted');
  await call(roots.owner, 'resolve', 'watched', 'at last');
  expect(await call(roots.user, 'outcomes')).toEqual({ watched: { value: 'at last' } });
});

test('a weak key may die while an old weak collection still has it', async ({
  bundles,
  client,
}) => {
  const { kernel, call, launch } = client;
  const keeper = bundles.vat('keeper');
  const { ids, roots } = await launch({ owner: keeper, user: keeper });
  const before = await collectedSizes(kernel);
  const key = await call(roots.owner, 'make', 'heap');
  await call(roots.user, 'noteInNewBox', 'virtual', key, 'of the old heap');
  await kernel.collectGarbage();

  // The key is retired while the new incarnation starts, so it hears of that before any sweep.
  await kernel.terminateVat(ids.owner);
  await Promise.all([kernel.restartVat(ids.user), letGo(client, key)]);

  await expect.poll(() => exists(kernel, krefOf(key))).toBe(false);
  expect((await collectedSizes(kernel)).storeRows).toEqual(before.storeRows.slice(1));
  expect((await kernel.getStatus()).vats).toMatchObject([{ state: 'running', incarnation: 1 }]);
});

test('a restart forgets the promises that only the heap was waiting for', async ({
  bundles,
  client,
}) => {
  const { kernel, call, launch } = client;
  const keeper = bundles.vat('keeper');
  const { ids, roots } = await launch({ decider: keeper, user: keeper });
  const before = await collectedSizes(kernel);
  await call(roots.user, 'wait', kslot(roots.decider), 'late');
  expect((await collectedSizes(kernel)).clistRows).toBe(before.clistRows + 2);

  await kernel.restartVat(ids.user);

  // The one row left is the decider's.
  expect((await collectedSizes(kernel)).clistRows).toBe(before.clistRows + 1);
  const box = await call(roots.decider, 'make', 'heap');
  await call(roots.decider, 'resolve', 'late', box);
  await letGo(client, box);
  await kernel.restartVat(ids.decider);
  expect(await collectedSizes(kernel)).toEqual(before);
});

test("a restart disconnects a vat's promises, for others' watchers and its own", async ({
  bundles,
  client,
}) => {
  const { kernel, call, launch } = client;
  const keeper = bundles.vat('keeper');
  const { ids, roots } = await launch({ decider: keeper, user: keeper });
  const { counts } = await collectedSizes(kernel);

  for (const name of ['first', 'second']) {
    await call(roots.user, 'watch', kslot(roots.decider), name);
    await call(roots.decider, 'watchOwn', name);
    await kernel.restartVat(ids.decider);
  }

  const expected = {
    first: disconnection(0, 'the vat was restarted'),
    second: disconnection(1, 'the vat was restarted'),
  };
  expect(await call(roots.user, 'outcomes')).toEqual(expected);
  expect(await call(roots.decider, 'outcomes')).toEqual(expected);
  expect((await collectedSizes(kernel)).counts).toEqual(counts);
});

test('vows and notifiers carry on through a restart and an upgrade', async ({
  bundles,
  client,
}) => {
  const { kernel, call, launch } = client;
  const publisher = bundles.vat('publisher');
  const { ids, roots } = await launch({ source: publisher, follower: publisher });
  await call(roots.follower, 'follow', kslot(roots.source));
  const heard = () => call(roots.follower, 'heard');
  await call(roots.source, 'publish', 'one');
  await expect.poll(heard).toEqual(['one']);

  await kernel.restartVat(ids.source);
  await call(roots.source, 'publish', 'two');
  await expect.poll(heard).toEqual(['one', 'two']);

  await kernel.upgradeVat(ids.source, { bundleSpec: publisher });
  await call(roots.source, 'fulfil', 'kept');
  await expect.poll(heard).toEqual(['one', 'two', { vow: 'kept' }]);
});

test('a browser restart is a restart of every vat, and revocation outlasts it', async ({
  bundles,
  ownBrowser,
}) => {
  const first = await ownBrowser.start();
  const keeper = bundles.vat('keeper');
  const { ids, roots } = await first.launch({ owner: keeper, user: keeper });
  const boxes = { durable: 'durable', revoked: 'durable', virtual: 'virtual', heap: 'heap' };
  for (const [name, durability] of Object.entries(boxes)) {
    const box = await first.call(roots.owner, 'make', durability, name);
    await first.call(roots.user, 'keep', 'durable', name, box);
    if (name === 'revoked') await first.kernel.revoke(krefOf(box));
  }
  await first.call(roots.user, 'watch', kslot(roots.owner), 'cut');
  // A message that is still in the inbox would simply go to the next incarnation.
  await first.call(roots.owner, 'outcomes');
  await ownBrowser.kill();

  const second = await ownBrowser.start();
  const kept = (name: string) => second.call(roots.user, 'kept', 'durable', name);
  const open = async (name: string) => second.call(roots.user, 'tell', await kept(name), 'content');
  expect(await open('durable')).toBe('durable');
  // These take the numbers that the lost objects would have, were numbers used again.
  for (const durability of ['virtual', 'heap']) await second.call(roots.owner, 'make', durability);
  expect((await failureOf(open('virtual'))).message).toMatch(/not durable/);
  expect((await failureOf(open('heap'))).message).toMatch(/not durable/);
  expect((await failureOf(open('revoked'))).message).toMatch(/revoked/);
  expect(await second.kernel.isRevoked(krefOf(await kept('revoked')))).toBe(true);
  expect(await second.call(roots.user, 'outcomes')).toEqual({
    cut: disconnection(0, 'the kernel was restarted'),
  });

  const third = await ownBrowser.connect(second.page);
  await third.kernel.restartVat(ids.owner);
  const before = await collectedSizes(third.kernel);
  await litter(third, roots);
  await ownBrowser.kill();

  const { kernel } = await ownBrowser.start();
  await expect.poll(() => sizes(kernel)).toEqual(before);
});
