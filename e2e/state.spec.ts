// Looking at the stored state, moving it between browsers, and the default limits at full size.

import { expect, failureOf, type PageGlobals, test } from './support/index.ts';

const MIB = 1 << 20;

test('an export carries vats, data and references to another browser', async ({
  bundles,
  launch,
  call,
  kernel,
  ownBrowser,
}) => {
  const { roots } = await launch({ alice: bundles.vat('ledger'), bob: bundles.vat('ledger') });
  await call(roots.alice, 'put', 'account', await call(roots.bob, 'makeAccount', 100));
  await call(roots.alice, 'put', '\ud800\0', '\udfff\0');
  const exported = await kernel.exportState();
  await call(roots.alice, 'tellEntry', 'account', 'deposit', 1000);

  let other = await ownBrowser.start();
  await other.launch({ replaced: bundles.root() });
  await bundles.stop();
  await other.kernel.importState(exported);
  await ownBrowser.kill();
  other = await ownBrowser.start();

  expect((await other.kernel.getStatus()).vats).toMatchObject([{ name: 'alice' }, { name: 'bob' }]);
  expect(await other.call(roots.alice, 'tellEntry', 'account', 'deposit', 1)).toBe(101);
  expect(await other.call(roots.alice, 'get', '\ud800\0')).toBe('\udfff\0');
  expect(await other.call(roots.alice, 'history')).toMatchObject({ bootstraps: 1 });
});

test('a damaged export is refused, and the vats run on', async ({
  bundles,
  launch,
  call,
  kernel,
}) => {
  const { rootKref } = await launch({ alice: bundles.vat('ledger') });
  const exported = await kernel.exportState();
  expect(
    await failureOf(kernel.importState({ ...exported, rows: exported.rows.slice(1) })),
  ).toEqual({
    code: 'DAMAGED',
    message: 'the export cannot be imported: its checksum does not match',
  });
  expect(await call(rootKref, 'history')).toEqual({ starts: 1, bootstraps: 1 });
});

test("queryStore pages through a vat's store", async ({ bundles, launch, call, kernel }) => {
  const { rootKref, ids } = await launch({ alice: bundles.vat('ledger') });
  await call(rootKref, 'put', 'needle', 'in the haystack');
  const prefix = `store/${ids.alice}/`;
  const rows = [];
  let after;
  do {
    const page = await kernel.queryStore({ prefix, limit: 5, ...(after && { after }) });
    expect(page.rows.length).toBeLessThanOrEqual(5);
    rows.push(...page.rows);
    after = page.next;
  } while (after !== undefined);

  expect(rows).toEqual((await kernel.queryStore({ prefix, limit: 1000 })).rows);
  expect(rows.find(({ key }) => key.endsWith('needle'))?.value).toContain('in the haystack');
});

test('a message of 15 MiB passes between vats, and one of 17 MiB is refused', async ({
  bundles,
  launch,
  call,
  page,
}) => {
  const vat = bundles.root(
    `measure: (text) => text.length,
     make: (length) => 'x'.repeat(length),
     send: (length) => E(vats.bob).measure('x'.repeat(length))`,
  );
  const { rootKref } = await launch({ alice: vat, bob: vat });
  const refusal = { message: expect.stringContaining('limit of 16777216 (messageBytes)') };

  expect(await failureOf(call(rootKref, 'send', 17 * MIB))).toMatchObject(refusal);
  expect(await failureOf(call(rootKref, 'make', 17 * MIB))).toMatchObject(refusal);
  const code = await page.evaluate(
    ([kref, length]) =>
      (globalThis as unknown as PageGlobals).kernel
        .queueMessage(kref, 'measure', ['x'.repeat(length)])
        .catch((error) => error.code),
    [rootKref, 17 * MIB] as const,
  );
  expect(code).toBe('LIMIT_EXCEEDED');
  expect(await call(rootKref, 'send', 15 * MIB)).toBe(15 * MIB);
});

test('a bundle of over 32 MiB is refused by name', async ({ bundles, launch }) => {
  const code = ' '.repeat(33 * MIB);
  const huge = bundles.serve('huge.bundle', JSON.stringify({ moduleFormat: 'iife', code }));
  expect(await failureOf(launch({ huge }))).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringMatching(/^vat "huge": bundle: .*\(bundleBytes\)$/),
  });
});
