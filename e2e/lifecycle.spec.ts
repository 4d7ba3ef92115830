// Restarting and ending vats: what stays, what goes, and what those who were waiting are told.

import { countWorkers, expect, failureOf, krefOf, kslot, NOTHING, test } from './support/index.ts';

const WAITER = 'wait: () => new Promise(() => {})';
const rejected = (cause: RegExp) => ({ code: 'REJECTED', message: expect.stringMatching(cause) });

test('a restart keeps the baggage and durable objects, with no server', async ({
  bundles,
  launch,
  kernel,
  call,
}) => {
  const ledger = bundles.vat('ledger');
  const { ids, roots } = await launch({ alice: ledger, bob: ledger });
  await call(roots.bob, 'put', 'account', await call(roots.alice, 'makeAccount', 10));
  await bundles.stop();

  await kernel.restartVat(ids.alice);

  expect(await call(roots.alice, 'history')).toEqual({ starts: 2, bootstraps: 1 });
  expect(await call(roots.alice, 'tellPeer', 'bob', 'tellEntry', 'account', 'deposit', 5)).toBe(15);
  expect((await kernel.getStatus()).vats).toMatchObject([
    { id: ids.alice, rootKref: roots.alice, state: 'running', incarnation: 1 },
    { id: ids.bob, incarnation: 0 },
  ]);
});

test('a restart loses the heap, and rejects what depended on it', async ({
  bundles,
  launch,
  kernel,
  call,
}) => {
  const { ids, rootKref } = await launch({
    vat: bundles.root(
      `${WAITER}, next: () => ++n, make: (name) => Far('thing', { label: () => name })`,
      'let n = 0',
    ),
  });
  const old = krefOf(await call(rootKref, 'make', 'old'));
  const waiting = failureOf(call(rootKref, 'wait'));
  expect(await call(rootKref, 'next')).toBe(1);

  await kernel.restartVat(ids.vat);

  expect(await waiting).toMatchObject({ code: 'REJECTED' });
  expect(await call(rootKref, 'next')).toBe(1);
  const fresh = krefOf(await call(rootKref, 'make', 'fresh'));
  expect(await failureOf(call(old, 'label'))).toMatchObject({ code: 'REJECTED' });
  expect(await call(fresh, 'label')).toBe('fresh');
});

test('messages sent during a restart wait for the new incarnation', async ({
  bundles,
  launch,
  kernel,
  call,
}) => {
  const { ids, rootKref } = await launch({ vat: bundles.vat('ledger') });

  const [, history] = await Promise.all([kernel.restartVat(ids.vat), call(rootKref, 'history')]);

  expect(history).toEqual({ starts: 2, bootstraps: 1 });
});

test("terminating a vat rejects its promises and its objects' messages", async ({
  bundles,
  launch,
  kernel,
  call,
}) => {
  const { ids, roots, subclusterId } = await launch({
    alice: bundles.vat('ledger'),
    bob: bundles.root(`${WAITER}, hello: () => 'hello'`),
  });
  const tellBob = (method: string) => call(roots.alice, 'tellPeer', 'bob', method);
  const waiting = [call(roots.bob, 'wait'), tellBob('wait')].map(failureOf);
  expect(await tellBob('hello')).toBe('hello');

  await kernel.terminateVat(ids.bob);

  const terminated = rejected(/terminated/);
  expect(await Promise.all(waiting)).toMatchObject([terminated, terminated]);
  expect(await failureOf(tellBob('hello'))).toMatchObject(terminated);
  expect(await failureOf(kernel.pingVat(ids.bob))).toMatchObject({ code: 'NOT_FOUND' });
  expect(await kernel.getSubclusterVats(subclusterId)).toEqual([ids.alice]);
  expect(await kernel.pingVat(ids.alice)).toBe('pong');
});

test('terminating a subcluster spares another that holds its objects', async ({
  bundles,
  launch,
  kernel,
  call,
}) => {
  const ledger = bundles.vat('ledger');
  const doomed = await launch({ alice: ledger, bob: ledger });
  const kept = await launch({ carol: ledger });
  await call(kept.rootKref, 'put', 'bob', kslot(doomed.roots.bob));
  await call(doomed.rootKref, 'put', 'carol', kslot(kept.rootKref));

  await kernel.terminateSubcluster(doomed.subclusterId);

  expect(await kernel.getStatus()).toMatchObject({
    vats: [{ name: 'carol', state: 'running' }],
    subclusters: [{ id: kept.subclusterId }],
  });
  expect(await failureOf(call(kept.rootKref, 'tellEntry', 'bob', 'history'))).toMatchObject(
    rejected(/terminated/),
  );
  expect(await failureOf(kernel.terminateSubcluster(doomed.subclusterId))).toMatchObject({
    code: 'NOT_FOUND',
  });
});

test("a vat's last crank counts if it exits, and is undone if it fails", async ({
  bundles,
  launch,
  kernel,
  call,
}) => {
  const leaver = bundles.root(`leave(how, witness, name) {
    E.sendOnly(witness).put(name, 'last words');
    vatPowers[how](Error(name + ' is leaving'));
    return new Promise(() => {});
  }`);
  const { roots } = await launch({ witness: bundles.vat('ledger'), good: leaver, bad: leaver });
  const leave = (name: 'good' | 'bad', how: string) =>
    failureOf(call(roots[name], 'leave', how, kslot(roots.witness), name));

  expect(await leave('good', 'exitVat')).toMatchObject({ code: 'REJECTED' });
  expect(await leave('bad', 'exitVatWithFailure')).toMatchObject({ code: 'REJECTED' });

  expect(await call(roots.witness, 'entries')).toEqual([['good', 'last words']]);
  expect((await kernel.getStatus()).vats).toMatchObject([{ name: 'witness' }]);
});

test('reset ends everything, tells those who wait, and leaves a kernel that works', async ({
  bundles,
  launch,
  kernel,
  call,
}) => {
  const ledger = bundles.vat('ledger');
  const { ids, roots } = await launch({ ledger, waiter: bundles.root(WAITER) });
  await call(roots.ledger, 'put', 'key', 'value');
  const waiting = failureOf(call(roots.waiter, 'wait'));
  const launching = failureOf(launch({ slow: bundles.route('never.bundle', () => undefined) }));
  await expect.poll(() => bundles.requests).toContain('/never.bundle');
  await kernel.pingVat(ids.waiter);

  await kernel.reset();

  expect(await waiting).toMatchObject({ code: 'CANCELLED' });
  expect(await launching).toMatchObject({ code: 'CANCELLED' });
  expect(await kernel.getStatus()).toMatchObject({ vats: [], subclusters: [], counts: NOTHING });
  const { rootKref } = await launch({ ledger });
  expect(await call(rootKref, 'entries')).toEqual([]);
  expect(await call(rootKref, 'history')).toEqual({ starts: 1, bootstraps: 1 });
});

test('no worker outlives its vat, however that ends', async ({
  extension,
  bundles,
  launch,
  kernel,
  call,
}) => {
  const SPARE = 1;
  const expectVats = (count: number) =>
    expect.poll(() => countWorkers(extension)).toBe(count + SPARE);
  const vat = bundles.root('exit: () => vatPowers.exitVat()');
  const { ids, roots, subclusterId } = await launch({ a: vat, b: vat, c: vat });
  await launch({ other: vat });
  await expectVats(4);

  await kernel.restartVat(ids.a);
  await failureOf(launch({ good: vat, bad: bundles.root('', 'throw Error("no")') }));
  await expectVats(4);
  await kernel.terminateVat(ids.b);
  await call(roots.c, 'exit');
  await expectVats(2);
  await kernel.terminateSubcluster(subclusterId);
  await expectVats(1);
  await kernel.reset();
  await expectVats(0);
});

test('a kref in a reply is held until it is released or its client goes', async ({
  extension,
  bundles,
  launch,
  kernel,
}) => {
  const { rootKref, subclusterId } = await launch({
    vat: bundles.root('make: () => Far("thing", {})'),
  });
  const other = await extension.connect();
  const released = krefOf(await other.call(rootKref, 'make'));
  await other.call(rootKref, 'make');
  await kernel.terminateSubcluster(subclusterId);
  const expectObjects = (objects: number) =>
    expect.poll(async () => (await kernel.getStatus()).counts).toEqual({ ...NOTHING, objects });

  await expectObjects(2);
  await other.kernel.release(released);
  await expectObjects(1);
  await other.page.close();
  await expectObjects(0);
});
