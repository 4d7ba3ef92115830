// The control methods that launch, inspect and talk to vats, as a page of the extension calls them.

import {
  bundleText,
  expect,
  failureOf,
  fromRoot,
  type Kernel,
  krefOf,
  kslot,
  kunser,
  NOTHING,
  type PageGlobals,
  test,
} from './support/index.ts';

test('a new kernel is running and empty', async ({ kernel }) => {
  expect(await kernel.getStatus()).toEqual({
    state: 'running',
    vats: [],
    subclusters: [],
    counts: NOTHING,
    remoteComms: { isInitialized: false, state: 'disconnected' },
  });
});

test('the getters describe what was launched', async ({ bundles, kernel, launch, call }) => {
  const bundleSpec = bundles.vat('ledger');
  const config = {
    bootstrap: 'bob',
    vats: { alice: { bundleSpec, parameters: { n: 1 } }, bob: { bundleName: 'ledger' } },
    bundles: { ledger: { bundleSpec } },
  };
  const { subclusterId, rootKref, bootstrapResult } = await kernel.launchSubcluster(config);
  const other = await launch({ carol: bundleSpec });

  expect(kunser(bootstrapResult)).toBe('open');
  const subcluster = await kernel.getSubcluster(subclusterId);
  const vatId = expect.stringMatching(/^v\d+$/);
  expect(subcluster).toEqual({ id: subclusterId, config, vats: { alice: vatId, bob: vatId } });
  const { alice, bob } = subcluster.vats as Record<'alice' | 'bob', string>;
  expect(await kernel.getSubclusters()).toMatchObject([subcluster, { id: other.subclusterId }]);
  expect(await kernel.getSubclusterVats(subclusterId)).toEqual([alice, bob]);
  expect(await kernel.isVatInSubcluster(alice, subclusterId)).toBe(true);
  expect(await kernel.isVatInSubcluster(other.ids.carol, subclusterId)).toBe(false);
  expect(await kernel.getRootObject(bob)).toBe(rootKref);
  expect(await kernel.pingVat(alice)).toBe('pong');

  const aliceRoot = await kernel.getRootObject(alice);
  expect(await call(aliceRoot, 'parameters')).toEqual({ n: 1 });
  expect(await call(aliceRoot, 'history')).toEqual({ starts: 1, bootstraps: 0 });
  expect(await call(rootKref, 'history')).toEqual({ starts: 1, bootstraps: 1 });
  const { vats, counts } = await kernel.getStatus();
  expect(vats.map(({ name }) => name)).toEqual(['alice', 'bob', 'carol']);
  expect(vats[0]).toEqual({
    id: alice,
    name: 'alice',
    subclusterId,
    rootKref: aliceRoot,
    config: config.vats.alice,
    state: 'running',
    incarnation: 0,
    engine: 'native',
  });
  expect(counts).toEqual({ objects: 3, promises: 0, queued: 0, bundles: 1 });
});

test('bundles load from data: URLs', async ({ launch, call }) => {
  const text = await bundleText(fromRoot('e2e/vats/ledger.js'), 'iife');
  const { roots } = await launch({
    alice: `data:application/json;base64,${Buffer.from(text).toString('base64')}`,
    bob: `data:application/json,${encodeURIComponent(text)}`,
  });

  expect(await call(roots.alice, 'tellPeer', 'bob', 'history')).toMatchObject({ starts: 1 });
});

test('launches that overlap each get their own vats', async ({ bundles, launch, call }) => {
  const bundleSpec = bundles.vat('ledger');
  const numbers = [1, 2, 3];
  const clusters = await Promise.all(
    numbers.map((n) => launch({ head: bundleSpec, tail: { bundleSpec, parameters: { n } } })),
  );

  const told = clusters.map(({ rootKref }) => call(rootKref, 'tellPeer', 'tail', 'parameters'));
  expect(await Promise.all(told)).toEqual(numbers.map((n) => ({ n })));
});

test('an answer is smallcaps, and its references can be used', async ({
  bundles,
  launch,
  kernel,
  call,
}) => {
  const { rootKref } = await launch({
    vat: bundles.root(
      'answer: () => [1n, thing, kit.promise], isThing: (x) => x === thing, keep: () => kit.resolve(thing)',
      'const thing = Far("thing", { hello: () => "hello" }); const kit = makePromiseKit()',
    ),
  });

  const answer = await kernel.queueMessage(rootKref, 'answer', []);

  expect(answer).toEqual({
    body: '#["+1","$0.Alleged: thing","&1"]',
    slots: [expect.stringMatching(/^ko\d+$/), expect.stringMatching(/^kp\d+$/)],
  });
  const [thing, promise] = answer.slots as [string, string];
  expect(await call(thing, 'hello')).toBe('hello');
  expect(await call(rootKref, 'isThing', kslot(thing))).toBe(true);
  expect(krefOf((await call(rootKref, 'answer'))[1])).toBe(thing);
  const early = call(promise, 'hello');
  await call(rootKref, 'keep');
  expect([await early, await call(promise, 'hello')]).toEqual(['hello', 'hello']);
});

test("a rejection fails with the vat's message and value", async ({ bundles, launch, call }) => {
  const { rootKref } = await launch({ vat: bundles.root('raise(reason) { throw reason; }') });

  expect(await failureOf(call(rootKref, 'raise', RangeError('out of stock')))).toMatchObject({
    code: 'REJECTED',
    message: expect.stringContaining('out of stock'),
  });
  const { code, data } = await failureOf(call(rootKref, 'raise', { status: 7n }));
  expect([code, kunser(data!)]).toEqual(['REJECTED', { status: 7n }]);
  expect(await failureOf(call(rootKref, 'misspelt'))).toMatchObject({
    code: 'REJECTED',
    message: expect.stringContaining('misspelt'),
  });
});

test("thousands of a client's calls arrive in the order made", async ({
  bundles,
  launch,
  page,
}) => {
  const { rootKref } = await launch({ vat: bundles.root('next: () => n++', 'let n = 0') });

  const answers = await page.evaluate((target) => {
    const { kernel, kunser } = globalThis as unknown as PageGlobals;
    const next = async () => kunser(await kernel.queueMessage(target, 'next', []));
    return Promise.all(Array.from({ length: 3000 }, next));
  }, rootKref);

  expect(answers).toEqual(Array.from({ length: 3000 }, (_, n) => n));
});

test('a vat that is busy holds up only its own callers', async ({
  bundles,
  launch,
  kernel,
  call,
}) => {
  const { ids, roots } = await launch({
    quick: bundles.root('hello: () => "hello"'),
    busy: {
      bundleSpec: bundles.root('spin() { for (;;); }'),
      creationOptions: { crankTimeoutMs: 3_600_000 },
    },
  });
  const spinning = failureOf(call(roots.busy, 'spin'));

  expect(await call(roots.quick, 'hello')).toBe('hello');

  await kernel.terminateVat(ids.busy);
  expect(await spinning).toMatchObject({ code: 'REJECTED' });
});

test('a bad argument is refused by name, and changes nothing', async ({
  bundles,
  launch,
  kernel,
}) => {
  const { ids, rootKref, subclusterId } = await launch({ vat: bundles.vat('ledger') });
  const before = await kernel.getStatus();
  const cases: [keyof Kernel, unknown[], string, RegExp][] = [
    ['pingVat', [], 'INVALID_ARGUMENT', /pingVat.*vat.*missing/],
    ['pingVat', [1], 'INVALID_ARGUMENT', /pingVat.*vat/],
    ['pingVat', [subclusterId], 'INVALID_ARGUMENT', RegExp(subclusterId)],
    ['pingVat', ['v999'], 'NOT_FOUND', /v999/],
    ['restartVat', ['v999'], 'NOT_FOUND', /v999/],
    ['terminateVat', ['v999'], 'NOT_FOUND', /v999/],
    ['terminateVat', ['v99999999999999999999999'], 'INVALID_ARGUMENT', /v9999/],
    ['getRootObject', ['v999'], 'NOT_FOUND', /v999/],
    ['getSubcluster', ['s999'], 'NOT_FOUND', /s999/],
    ['getSubclusterVats', ['s999'], 'NOT_FOUND', /s999/],
    ['terminateSubcluster', ['s999'], 'NOT_FOUND', /s999/],
    ['terminateSubcluster', [ids.vat], 'INVALID_ARGUMENT', RegExp(ids.vat)],
    ['queueMessage', ['ko999', 'history', []], 'NOT_FOUND', /ko999/],
    ['queueMessage', ['kp999', 'history', []], 'NOT_FOUND', /kp999/],
    ['queueMessage', ['o+0', 'history', []], 'INVALID_ARGUMENT', /o\+0/],
    ['queueMessage', [rootKref, 'put', ['key', kslot('ko999')]], 'NOT_FOUND', /ko999/],
    ['queueMessage', [rootKref, 7, []], 'INVALID_ARGUMENT', /method/],
    ['queueMessage', [rootKref, 'put', 'key'], 'INVALID_ARGUMENT', /args.*array/],
  ];

  for (const [method, params, code, cause] of cases) {
    const loose = kernel as unknown as Record<string, (...params: unknown[]) => Promise<unknown>>;
    expect
      .soft(await failureOf(loose[method]!(...params)), `${method} ${JSON.stringify(params)}`)
      .toEqual({ code, message: expect.stringMatching(cause) });
  }

  expect(await kernel.getStatus()).toEqual(before);
});
