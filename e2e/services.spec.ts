// The services that every kernel has: `timer` and `vatAdmin`.

import type { ClusterConfig } from '../sdk/src/protocol/index.ts';
import { type BundleServer, expect, failureOf, krefOf, test } from './support/index.ts';
import { counterSource, serviceUserSource } from './support/vats.ts';

test.describe('timer', () => {
  const sleeper = (bundles: BundleServer): ClusterConfig => ({
    bootstrap: 'sleeper',
    services: ['timer'],
    vats: {
      sleeper: {
        bundleSpec: bundles.inline(
          serviceUserSource(
            `setAlarm(time) { return E(service('timer')).wakeAt(time, this); },
             wake(time) { baggage.set('woken', harden([...baggage.get('woken'), time])); },
             woken: () => baggage.get('woken')`,
            `if (!baggage.has('woken')) baggage.init('woken', harden([]))`,
          ),
        ),
      },
    },
  });

  test('it tells the time, waits, and refuses nonsense', async ({ kernel, call, bundles }) => {
    const { rootKref } = await kernel.launchSubcluster(sleeper(bundles));
    const timer = (method: string, ...args: unknown[]) =>
      call(rootKref, 'use', 'timer', method, ...args);
    const beforeMs = Date.now();
    const nowMs = await timer('now');
    const wokenMs = await timer('delay', 200);
    expect(nowMs).toBeGreaterThanOrEqual(beforeMs);
    expect(wokenMs).toBeGreaterThanOrEqual(nowMs + 200);
    expect(wokenMs).toBeLessThanOrEqual(Date.now());

    expect((await failureOf(timer('delay', 'soon'))).message).toMatch(/delay: the delay/);
    expect((await failureOf(timer('wakeAt', 0, 'me'))).message).toMatch(/the handler/);
    expect((await failureOf(timer('sleep'))).message).toMatch(/now, delay and wakeAt/);
  });

  test('it ends with its subcluster', async ({ kernel, call, bundles }) => {
    const { rootKref, subclusterId } = await kernel.launchSubcluster(sleeper(bundles));
    const timer = krefOf(await call(rootKref, 'service', 'timer'));
    const waiting = failureOf(call(timer, 'delay', 3_600_000));
    await call(timer, 'now');
    await kernel.terminateSubcluster(subclusterId);
    expect(await waiting).toMatchObject({ code: 'REJECTED' });
    expect(await failureOf(call(timer, 'now'))).toMatchObject({ code: 'REJECTED' });
  });

  test('alarms outlast the browser, and each goes off once', async ({ ownBrowser, bundles }) => {
    const first = await ownBrowser.start();
    const { rootKref } = await first.kernel.launchSubcluster(sleeper(bundles));
    const [pastMs, soonMs, laterMs] = [1, Date.now() + 1000, Date.now() + 5000];
    await Promise.all([pastMs, soonMs, laterMs].map((ms) => first.call(rootKref, 'setAlarm', ms)));
    await ownBrowser.kill();
    await expect.poll(() => Date.now()).toBeGreaterThan(soonMs);

    const { call } = await ownBrowser.start();
    await expect.poll(() => call(rootKref, 'woken')).toEqual([pastMs, soonMs, laterMs]);
  });
});

test.describe('vatAdmin', () => {
  const child = (version: number) =>
    counterSource(
      `version: () => ${version},
       parameters: () => parameters,
       powers: () => [typeof fetch, typeof setTimeout, typeof URL],
       finish: (value) => vatPowers.exitVat(value)`,
    );

  const parent = (bundles: BundleServer): ClusterConfig => ({
    bootstrap: 'parent',
    services: ['vatAdmin'],
    vats: { parent: { bundleSpec: bundles.inline(serviceUserSource()), globals: ['URL'] } },
    bundles: {
      one: { bundleSpec: bundles.inline(child(1)) },
      two: { bundleSpec: bundles.inline(child(2)) },
      broken: { bundleSpec: bundles.root('', `throw Error('no good')`) },
    },
  });

  const admin = test.extend<{
    cluster: { subclusterId: string; rootKref: string };
    create: (...args: unknown[]) => Promise<{ root: string; node: string }>;
  }>({
    cluster: async ({ kernel, bundles }, use) =>
      use(await kernel.launchSubcluster(parent(bundles))),
    create: ({ cluster, call }, use) =>
      use(async (...args) => {
        const made = await call(cluster.rootKref, 'use', 'vatAdmin', 'createVat', ...args);
        return { root: krefOf(made.root), node: krefOf(made.adminNode) };
      }),
  });

  admin(
    'it makes a vat inside its cluster, with no globals',
    async ({ create, cluster, call, kernel }) => {
      const { root } = await create('one', { name: 'kid', vatParameters: { size: 3n } });
      expect(await call(root, 'parameters')).toEqual({ size: 3n });
      expect(await call(root, 'powers')).toEqual(['undefined', 'undefined', 'undefined']);
      const { vats } = await kernel.getSubcluster(cluster.subclusterId);
      expect(Object.keys(vats).toSorted()).toEqual(['kid', 'parent']);
    },
  );

  admin(
    "it makes nothing but what its own cluster's bundles hold",
    async ({ create, kernel, bundles }) => {
      const foreign = { bundleSpec: bundles.root() };
      await kernel.launchSubcluster({ bootstrap: 'a', vats: { a: foreign }, bundles: { foreign } });
      const requests = bundles.requests.length;
      for (const [args, cause] of [
        [['foreign'], /no bundle "foreign"/],
        [[foreign.bundleSpec], /no bundle "http/],
        [[foreign], /the bundle's name/],
        [['one', { globals: ['fetch'] }], /globals/],
        [['broken'], /no good/],
      ] as const) {
        expect((await failureOf(create(...args))).message).toMatch(cause);
      }
      expect(bundles.requests).toHaveLength(requests);
      expect((await kernel.getStatus()).vats).toHaveLength(2);
    },
  );

  admin('done() gives what the vat ended with', async ({ create, call }) => {
    const [finisher, victim] = [await create('one'), await create('one')];
    const finished = call(finisher.node, 'done');
    await Promise.allSettled([call(finisher.root, 'finish', 'all done')]);
    expect(await finished).toBe('all done');

    const failed = failureOf(call(victim.node, 'done'));
    await call(victim.node, 'terminateWithFailure', new Error('enough'));
    expect((await failed).message).toMatch(/enough/);
    expect((await failureOf(call(victim.node, 'done'))).message).toMatch(/enough/);
    expect((await failureOf(call(victim.root, 'bump'))).message).toMatch(/terminated/);
  });

  admin(
    'upgrade keeps the baggage, and the old code if the new fails',
    async ({ create, call }) => {
      const { root, node } = await create('one');
      await call(root, 'bump');
      expect((await failureOf(call(node, 'upgrade', 'broken'))).message).toMatch(/no good/);
      expect(await call(root, 'version')).toBe(1);
      expect(await call(node, 'upgrade', 'two', { vatParameters: 'new' })).toEqual({
        incarnationNumber: expect.any(Number),
      });
      const answers = ['version', 'parameters', 'bump'].map((method) => call(root, method));
      expect(await Promise.all(answers)).toEqual([2, 'new', 2]);
    },
  );
});
