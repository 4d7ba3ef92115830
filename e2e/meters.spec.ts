// Meters: what is charged, what happens when one runs out, and how a supervisor hears in time.

import { makeKernel } from '../sdk/src/node-host/index.ts';
import type { MeterStatus } from '../sdk/src/protocol/index.ts';
import { launchExample } from './support/examples.ts';
import {
  type BundleServer,
  expect,
  failureOf,
  type Kernel,
  krefOf,
  kunser,
  test as base,
} from './support/index.ts';
import { serviceUserSource } from './support/vats.ts';

const test = base.extend<{ underNode: Kernel }>({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from here.
  underNode: async ({}, use) => {
    // So low that even a slow machine reaches it well before the time limit.
    const limits = { crankComputrons: 5_000_000 };
    const kernel = await makeKernel({ limits, log: () => undefined });
    await use(kernel);
    await kernel.stop();
  },
});

const workerOn = (bundles: BundleServer) =>
  bundles.root(
    `work(turns) { for (let i = 0; i < turns; i += 1); return turns; },
     tellThenSpin(witness) { E(witness).hear(); for (;;); },
     wait(promise) { promise.then(() => {}); },
     nothing() {}`,
  );

async function meterOf(kernel: Pick<Kernel, 'getStatus'>, name: string) {
  const { vats } = await kernel.getStatus();
  return vats.find((vat) => vat.name === name)?.meter as MeterStatus & { remaining: number };
}

/** A vat through which the test uses `vatAdmin`. */
async function launchSupervisor(kernel: Kernel, bundles: BundleServer) {
  const call = async (target: string, method: string, ...args: unknown[]) =>
    // eslint-disable-next-line @typescript-eslint/no-explicit-any -- A vat's answer has no type.
    kunser(await kernel.queueMessage(target, method, args)) as any;
  const methods = 'hear: () => void (heard += 1), heard: () => heard, self: () => vats.main';
  const source = serviceUserSource(
    `${methods}, bootstrap(given, services) { vats = given; baggage.init('services', services); }`,
    'let heard = 0',
  );
  const { rootKref } = await kernel.launchSubcluster({
    bootstrap: 'main',
    vats: { main: { bundleSpec: bundles.inline(source) } },
    bundles: { worker: { bundleSpec: workerOn(bundles) } },
    services: ['vatAdmin'],
  });
  const admin = (method: string, ...args: unknown[]) =>
    call(rootKref, 'use', 'vatAdmin', method, ...args);
  const send = (target: unknown, method: string, ...args: unknown[]) =>
    call(krefOf(target), method, ...args);
  return { admin, send, self: await call(rootKref, 'self') };
}

test('a history costs the same here and under Node, and sweeps and replay are free', async ({
  bundles,
  kernel,
  underNode,
}) => {
  const computrons = 1_000_000;
  const vats = { main: { bundleSpec: workerOn(bundles), creationOptions: { computrons } } };
  async function history(host: Kernel, between: () => Promise<unknown>) {
    const { rootKref } = await host.launchSubcluster({ bootstrap: 'main', vats });
    const readings = [computrons];
    for (const turns of [0, 1, 50_000]) {
      expect(kunser(await host.queueMessage(rootKref, 'work', [turns]))).toBe(turns);
      await between();
      readings.push((await meterOf(host, 'main')).remaining);
    }
    return readings;
  }

  const readings = await history(kernel, async () => {
    await kernel.collectGarbage();
    await kernel.restartVat('v1');
  });

  expect(await history(underNode, async () => {})).toEqual(readings);
  const costs = readings.slice(1).map((after, index) => readings[index]! - after);
  expect(Math.min(...costs)).toBeGreaterThan(0);
  expect(costs[2]! - costs[1]!).toBe(2 * 49_999);

  const { id, remaining } = await meterOf(kernel, 'main');
  await kernel.refillMeter(id, 5);
  expect((await kernel.getStatus()).vats).toMatchObject([
    { engine: 'snapshot', meter: { id, remaining: remaining + 5, threshold: 0 } },
  ]);
});

test('vats share a meter, whose notifier fires once, and whose end is theirs', async ({
  kernel,
  bundles,
}) => {
  const { admin, send, self } = await launchSupervisor(kernel, bundles);
  const meter = await admin('createMeter', 1_000_000n, 700_000n);
  const [first, second] = await Promise.all(
    ['first', 'second'].map((name) => admin('createVat', 'worker', { name, meter })),
  );
  const remaining = async (): Promise<bigint> => (await send(meter, 'get')).remaining;
  const notifier = await send(meter, 'getNotifier');
  expect(await remaining()).toBe(1_000_000n);

  await send(first.root, 'work', 100_000);
  await send(second.root, 'work', 100_000);
  const low = await send(notifier, 'getUpdateSince');
  expect(low.value).toBe(await remaining());
  expect(low.value).toBeLessThan(600_000n);
  await send(first.root, 'nothing');
  expect(await remaining()).toBeLessThan(low.value);
  expect(await send(notifier, 'getUpdateSince')).toEqual(low);

  await send(meter, 'addRemaining', 500_000n);
  const done = failureOf(send(first.adminNode, 'done'));
  await failureOf(send(first.root, 'tellThenSpin', self));

  expect((await done).message).toContain('its meter ran out');
  expect(await send(self, 'heard'), 'the crank was undone').toBe(0);
  expect(await remaining(), 'the charge stands').toBe(0n);
  expect(await send(notifier, 'getUpdateSince', low.updateCount)).toMatchObject({ value: 0n });
  await send(meter, 'addRemaining', 10_000n);
  expect(await send(second.root, 'work', 1)).toBe(1);
});

test('a notification is charged, and an unlimited meter has only the limit on a crank', async ({
  bundles,
  underNode: kernel,
}) => {
  const { admin, send } = await launchSupervisor(kernel, bundles);
  const meter = await admin('createMeter', 1_000_000n, 0n);
  const unlimited = await admin('createUnlimitedMeter');
  const waiter = await admin('createVat', 'worker', { name: 'waiter', meter });
  const free = await admin('createVat', 'worker', { name: 'free', meter: unlimited });
  await kernel.setName('waiter', krefOf(waiter.root));
  await kernel.setName('free', krefOf(free.adminNode));
  await kernel.evaluate('E(waiter).wait(E(free).done())', {
    waiter: 'waiter',
    free: 'free',
  });
  const before: bigint = (await send(meter, 'get')).remaining;
  const done = failureOf(send(free.adminNode, 'done'));

  expect(await send(free.root, 'work', 1_000_000)).toBe(1_000_000);
  expect(await meterOf(kernel, 'free')).toMatchObject({ remaining: 'unlimited' });
  await failureOf(send(free.root, 'work', Infinity));

  expect((await done).message).toContain('crankComputrons');
  await expect.poll(async () => (await send(meter, 'get')).remaining).toBeLessThan(before);
});

test('the supervisor example refills its worker in time, until it stops doing so', async ({
  client,
}) => {
  const { kernel, call } = client;
  const { rootOf, idOf, expectStory } = await launchExample(client, 'supervisor');
  await expectStory('There are 1229 primes below 10000.', 'Refills so far: ');
  const supervisor = rootOf('supervisor');
  const { refills } = await call(supervisor, 'report');
  expect(refills).toBeGreaterThan(0);

  await kernel.restartVat(idOf('supervisor'));
  expect(await call(supervisor, 'search', 10_000)).toBe('There are 2262 primes below 20000.');
  expect((await call(supervisor, 'report')).refills).toBeGreaterThan(refills);

  await call(supervisor, 'stopPaying');
  await failureOf(call(supervisor, 'search', 1_000_000));
  await expect
    .poll(async () => (await call(supervisor, 'report')).ended)
    .toContain('meter ran out');
});
