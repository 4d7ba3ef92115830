// Runs the table of message patterns with Alice, Bob and Carol in different kernels.

import { patternGroups } from './patterns/table.js';
import type { Driver } from './support/client.ts';
import { type BundleServer, expect, kslot, NOTHING } from './support/index.ts';
import { goOnline, networkOf, share, test } from './support/remote.ts';

async function playAll(
  bundles: BundleServer,
  homes: [Driver, Driver, Driver],
  groups: object = patternGroups,
): Promise<void> {
  const patterns = Object.values(groups).flatMap(Object.entries<{ expected: unknown }>);
  const [home] = homes;
  const sides = new Set(homes);
  const launched = await Promise.all(
    homes.map((it) => it.launch({ main: bundles.vat('patterns') })),
  );
  const roots = launched.map(({ rootKref }) => rootKref);
  const reach = async (index: 1 | 2) =>
    kslot(homes[index] === home ? roots[index]! : await share(homes[index], roots[index]!, home));
  await home.call(roots[0]!, 'meet', { bob: await reach(1), carol: await reach(2) });

  for (const [name, { expected }] of patterns) {
    await test.step(name, async () => {
      expect.soft(await home.call(roots[0]!, 'play', name), name).toStrictEqual(expected);
    });
  }

  for (const { kernel } of sides) {
    for (const vat of (await kernel.getStatus()).vats) {
      expect(vat).toMatchObject({ state: 'running', incarnation: 0 });
      // Its URL would keep it.
      await kernel.revoke(vat.rootKref);
      await kernel.terminateSubcluster(vat.subclusterId);
    }
    for (const { kref } of (await kernel.queryRefs({})).rows) {
      await kernel.release(kref).catch(() => undefined);
    }
  }
  for (const side of sides) {
    await expect
      .poll(async () => (await side.kernel.getStatus()).counts, 'garbage goes across kernels')
      .toEqual(NOTHING);
    const { peers } = await networkOf(side);
    expect(peers.filter(({ references, backlog }) => references + backlog > 0)).toEqual([]);
  }
}

test.describe.configure({ timeout: 480_000 });

test('between two browsers, through a relay', async ({ east, west, relay, bundles }) => {
  await Promise.all([goOnline(east, relay), goOnline(west, relay)]);
  await playAll(bundles, [east, west, west]);
});

test('between a browser and Node, which listens itself', async ({ east, node, bundles }) => {
  await node.kernel.initRemoteComms({ directListenAddresses: ['/ip4/127.0.0.1/tcp/0/ws'] });
  await east.kernel.initRemoteComms({ relays: [] });
  await playAll(bundles, [east, node, east]);
});

test('among Node and two browsers, with references routed through Alice', async ({
  east,
  west,
  node,
  relay,
  bundles,
}) => {
  await Promise.all([east, west, node].map((side) => goOnline(side, relay)));
  const { references, pipelining, promises, ordering } = patternGroups;
  await playAll(bundles, [node, east, west], { references, pipelining, promises, ordering });
});
