// Vats that spin, hog memory, chatter for ever or cannot start. The fault is theirs alone, and
// costs nobody any stored data.

import { type Client, expect, type ExtensionBrowser, failureOf, test } from './support/index.ts';
import { vatRow } from './support/panel.ts';
import { counterSource, vatStatus } from './support/vats.ts';

const HOUR_MS = 3_600_000;

const runawaySource = counterSource(
  `spin() { bump(); E(vats?.other ?? Far('nobody', { bump() {} })).bump(); for (;;); },
   hog() { bump(); const kept = []; for (;;) kept.push(Array(1e5).fill(kept.length + 0.5)); },
   work(ms) { for (const end = Date.now() + ms; Date.now() < end; ); return bump(); }`,
);

const runaway = (bundleSpec: string, crankTimeoutMs: number) => ({
  bundleSpec,
  globals: ['Date'],
  creationOptions: { crankTimeoutMs },
});

const states = async ({ kernel }: Client) =>
  Object.fromEntries((await kernel.getStatus()).vats.map(({ name, state }) => [name, state]));

test.describe('the time limit', () => {
  test('a crank past it is undone and rejected, and its vat is restarted', async ({
    launch,
    call,
    kernel,
    bundles,
  }) => {
    const bundle = bundles.inline(runawaySource);
    const { roots, ids } = await launch({ spinner: runaway(bundle, 1500), other: bundle });
    const [before, spun, after] = await Promise.all([
      call(roots.spinner, 'bump'),
      failureOf(call(roots.spinner, 'spin')),
      call(roots.spinner, 'bump'),
    ]);
    expect(spun).toMatchObject({
      code: 'REJECTED',
      message: expect.stringMatching(/spinner.*undone.*1500 ms \(crankTimeoutMs\)/),
    });
    expect([before, after]).toEqual([1, 2]);
    expect(await call(roots.other, 'count')).toBe(0);
    expect(await vatStatus(kernel, ids.spinner)).toMatchObject({ incarnation: 1 });
    expect(await vatStatus(kernel, ids.other)).toMatchObject({ incarnation: 0 });
  });

  test('other vats run on while one spins, and the operator can end it', async ({
    launch,
    call,
    kernel,
    bundles,
  }) => {
    const bundle = bundles.inline(runawaySource);
    const { roots, ids } = await launch({ spinner: runaway(bundle, HOUR_MS), other: bundle });
    const spun = failureOf(call(roots.spinner, 'spin'));
    for (const count of [1, 2, 3]) expect(await call(roots.other, 'bump')).toBe(count);
    expect((await kernel.getStatus()).counts.queued).toBe(1);
    await kernel.terminateVat(ids.spinner);
    expect((await spun).message).toMatch(/terminated/);
  });

  test('three failures in a row suspend a vat, until it is restarted', async ({
    launch,
    call,
    kernel,
    bundles,
  }) => {
    const { rootKref, ids } = await launch({ a: runaway(bundles.inline(runawaySource), 1000) });
    const spin = () => failureOf(call(rootKref, 'spin'));
    await spin();
    expect(await call(rootKref, 'bump')).toBe(1);
    await spin();
    await spin();
    expect(await vatStatus(kernel, ids.a)).not.toMatchObject({ state: 'suspended' });
    await spin();

    const reason = expect.stringMatching(/3 times in a row.*time limit/);
    expect(await vatStatus(kernel, ids.a)).toMatchObject({ state: 'suspended', reason });
    expect(await failureOf(call(rootKref, 'bump'))).toMatchObject({ message: reason });
    await kernel.restartVat(ids.a);
    expect(await call(rootKref, 'bump')).toBe(2);
  });
});

test.describe('the death of the sandbox process', () => {
  function startWithSmallHeaps(browser: ExtensionBrowser): Promise<Client> {
    browser.jsFlags.push('--max-old-space-size=128');
    return browser.start();
  }

  const outOfMemory = expect.stringContaining('probably out of memory');

  test('a memory hog is suspended, and the others come back with their data', async ({
    ownBrowser,
    bundles,
  }) => {
    const client = await startWithSmallHeaps(ownBrowser);
    const { call, kernel } = client;
    const vat = runaway(bundles.inline(runawaySource), HOUR_MS);
    const { roots, ids } = await client.launch({ hog: vat, other: vat });
    for (const count of [1, 2]) {
      expect(await call(roots.hog, 'bump')).toBe(count);
      expect(await call(roots.other, 'bump')).toBe(count);
      // A vat that is collecting garbage is as much a suspect as any busy one.
      await kernel.collectGarbage();
      expect(await failureOf(call(roots.hog, 'hog'))).toMatchObject({ message: outOfMemory });
      expect(await call(roots.other, 'count')).toBe(count);
      expect(await states(client)).toEqual({ hog: 'suspended', other: 'running' });
      await kernel.restartVat(ids.hog);
    }
    expect(await call(roots.hog, 'count')).toBe(2);
  });

  test('of two busy vats, only the hog is blamed', async ({ ownBrowser, bundles }) => {
    const client = await startWithSmallHeaps(ownBrowser);
    const { call, kernel } = client;
    const bundle = bundles.inline(runawaySource);
    const { roots, ids } = await client.launch({
      busy: runaway(bundle, HOUR_MS),
      hog: runaway(bundle, HOUR_MS),
    });
    const worked = call(roots.busy, 'work', 5000);
    expect(await failureOf(call(roots.hog, 'hog'))).toMatchObject({ message: outOfMemory });
    expect(await worked).toBe(1);
    await kernel.pingVat(ids.busy);
    expect(await states(client)).toEqual({ busy: 'running', hog: 'suspended' });
  });

  async function crashSandbox(browser: ExtensionBrowser): Promise<void> {
    const { devtools } = browser;
    const targets = async () => (await devtools.send('Target.getTargets')).targetInfos;
    const { targetId } = (await targets()).find(({ url }) => url === browser.url('sandbox.html'))!;
    const { sessionId } = await devtools.send('Target.attachToTarget', { targetId });
    const workers = (await targets()).filter(({ type }) => type === 'worker');
    const message = JSON.stringify({ id: 1, method: 'Page.crash' });
    await devtools.send('Target.sendMessageToTarget', { sessionId, message });
    const survivors = async () =>
      (await targets()).filter((now) => workers.some((was) => was.targetId === now.targetId));
    await expect.poll(survivors).toEqual([]);
  }

  test('nobody is blamed if no vat was running', async ({ ownBrowser, bundles }) => {
    const client = await ownBrowser.start();
    const { devtools } = ownBrowser;
    await expect
      .poll(async () => (await devtools.send('Target.getTargets')).targetInfos, 'there is a spare')
      .toContainEqual(expect.objectContaining({ type: 'worker' }));
    await crashSandbox(ownBrowser);
    const { rootKref, ids } = await client.launch({ idle: bundles.inline(counterSource()) });
    expect(await client.call(rootKref, 'bump')).toBe(1);

    await client.kernel.collectGarbage();
    await crashSandbox(ownBrowser);
    await expect
      .poll(() => vatStatus(client.kernel, ids.idle))
      .toMatchObject({ state: 'running', incarnation: 1 });
    expect(await client.call(rootKref, 'bump')).toBe(2);
  });
});

test('a crank that is too large is undone, and its vat keeps its data', async ({
  launch,
  call,
  bundles,
}) => {
  const source = counterSource(`answer: () => (bump(), 'x'.repeat(270 * 2 ** 20))`);
  const { rootKref } = await launch({ giant: runaway(bundles.inline(source), HOUR_MS) });
  await call(rootKref, 'bump');

  const { message } = await failureOf(call(rootKref, 'answer'));

  expect(message).toMatch(/the message was undone.*crankBytes/);
  expect(await call(rootKref, 'count')).toBe(1);
});

test('an endless exchange outlasts a restart, holds nobody up, and can be ended', async ({
  ownBrowser,
  bundles,
}) => {
  const player = bundles.inline(
    counterSource(
      `serve(peer) { void E(peer).hit(vats.ping); },
       bootstrap(given) { vats = given; this.serve(vats.pong); },
       hit(peer) { bump(); E(peer).hit(this).catch(() => {}); }`,
    ),
  );
  const first = await ownBrowser.start();
  const { roots, subclusterId } = await first.launch({ ping: player, pong: player });
  const bystander = await first.launch({ bystander: bundles.inline(counterSource()) });
  await expect.poll(() => first.call(roots.ping, 'count')).toBeGreaterThan(10);
  await ownBrowser.kill();

  const { call, kernel, page } = await ownBrowser.start();
  const count = await call(roots.ping, 'count');
  await expect.poll(() => call(roots.ping, 'count')).toBeGreaterThan(count + 10);
  expect(await call(bystander.rootKref, 'bump')).toBe(1);
  await expect(page.getByText('Kernel running')).toBeVisible();
  await expect(vatRow(page, 'pong')).toBeVisible();

  await kernel.terminateSubcluster(subclusterId);
  await expect(vatRow(page, 'pong')).toHaveCount(0);
  expect((await kernel.getStatus()).counts.queued).toBe(0);
});

test('at boot, a vat that cannot start is suspended and a message that spins is rejected', async ({
  ownBrowser,
  bundles,
}) => {
  const first = await ownBrowser.start();
  const bundle = bundles.inline(runawaySource);
  const { roots, ids } = await first.launch({
    other: bundle,
    fragile: bundles.inline(
      counterSource('', `if (baggage.get('count')) throw Error('not again')`),
    ),
    spinner: runaway(bundle, 4000),
  });
  await first.call(roots.fragile, 'bump');
  first.call(roots.spinner, 'spin').catch(() => undefined);
  await expect.poll(async () => (await first.kernel.getStatus()).counts.queued).toBe(1);
  await ownBrowser.kill();
  await bundles.stop();

  const client = await ownBrowser.start();
  expect(await client.call(roots.other, 'bump')).toBe(1);
  expect((await failureOf(client.call(roots.fragile, 'bump'))).message).toMatch(/not again/);
  expect(await client.call(roots.spinner, 'count')).toBe(0);
  expect(await vatStatus(client.kernel, ids.spinner)).toMatchObject({ incarnation: 2 });
  expect(await states(client)).toEqual({
    other: 'running',
    fragile: 'suspended',
    spinner: 'running',
  });
});

test.describe('during a slow launch', () => {
  const slowToStart = `for (;;);`;

  test('collecting garbage takes nothing that the cluster needs', async ({
    kernel,
    call,
    bundles,
  }) => {
    const launching = kernel.launchSubcluster({
      bootstrap: 'boss',
      vats: {
        boss: {
          bundleSpec: bundles.root(
            `async bootstrap({ helper }) { await gate.promise; return E(helper).bump(); },
             go: () => gate.resolve()`,
            'const gate = makePromiseKit()',
          ),
        },
        helper: { bundleSpec: bundles.inline(counterSource()) },
      },
    });
    await expect.poll(async () => (await kernel.getStatus()).vats).toHaveLength(2);
    await kernel.collectGarbage();
    const { vats } = await kernel.getStatus();
    await kernel.pingVat(vats[0]!.id);
    await kernel.collectGarbage();
    await call(vats.find(({ name }) => name === 'boss')!.rootKref, 'go');
    expect((await launching).bootstrapResult).toEqual({ body: '#1', slots: [] });
  });

  for (const what of ['a vat', 'the subcluster', 'all vats'] as const) {
    test(`terminating ${what} leaves no half cluster`, async ({ client, kernel, bundles }) => {
      const launching = failureOf(
        client.launch({
          quick: bundles.root(),
          slow: runaway(bundles.root('', slowToStart), HOUR_MS),
        }),
      );
      await expect.poll(() => states(client)).toEqual({ quick: 'running', slow: 'starting' });
      const quick = (await kernel.getStatus()).vats.find(({ name }) => name === 'quick')!;
      if (what === 'a vat') await kernel.terminateVat(quick.id);
      else if (what === 'all vats') await kernel.terminateAllVats();
      else await kernel.terminateSubcluster(quick.subclusterId);
      expect((await launching).message).toMatch(/terminated/);
      expect(await kernel.getStatus()).toMatchObject({ vats: [], subclusters: [] });
    });
  }
});
