// A kernel that cannot go on says so and why, tells those who wait, and loses nothing answered.
// The faults are real ones, brought about by an embedding that breaks the kernel's surroundings.

import type { ExtensionClient } from '../sdk/src/browser-host/control/client.ts';
import { type Client, expect, failureOf, test } from './support/index.ts';
import { countWorkers } from './support/devtools.ts';
import { answerDialog, button, openTab } from './support/panel.ts';
import { counterSource } from './support/vats.ts';

declare const kernel: ExtensionClient;

const restartKernel = ({ page }: Client) => page.evaluate(() => kernel.restartKernel());

const saboteur = `{
  setUp({ registerKernelServiceObject }) {
    registerKernelServiceObject('saboteur', {
      abortWrites() {
        // The database refuses a key that is added twice, and aborts the transaction.
        IDBObjectStore.prototype.put = function (...args) {
          this.add(...args);
          return this.add(...args);
        };
      },
      async trap() {
        const wasm = await init();
        setTimeout(() => wasm.kernelhost_workersLost(0xfffffff0, 'an address past the end'));
        await new Promise(() => {});
      },
      failReads(count) {
        const { get } = IDBObjectStore.prototype;
        IDBObjectStore.prototype.get = function (key) {
          if (--count === 0) IDBObjectStore.prototype.get = get;
          const request = get.call(this, key);
          this.transaction.abort();
          return request;
        };
      },
      removeAbortController() {
        globalThis.AbortController = class extends AbortController {
          constructor() {
            globalThis.AbortController = Object.getPrototypeOf(new.target);
            throw Error('taken away');
          }
        };
      },
    });
  },
}`;

const victimSource = counterSource(
  `bootstrap(_, services) { baggage.init('saboteur', services.saboteur); },
   never: () => makePromiseKit().promise,
   abortWrites: () => E(baggage.get('saboteur')).abortWrites(),
   trap: () => E(baggage.get('saboteur')).trap(),
   failReads: (count) => E(baggage.get('saboteur')).failReads(count),
   async panic() {
     await E(baggage.get('saboteur')).removeAbortController();
     await crypto.subtle.digest('SHA-256', new Uint8Array(1));
   }`,
);

const faults = [
  ['a failed write', 'abortWrites', /a write to storage failed/],
  ['a trap', 'trap', /trapped: RuntimeError: memory access out of bounds/],
  ['a panic', 'panic', /panicked.*every host has AbortController/s],
] as const;

for (const [fault, method, cause] of faults) {
  test(`${fault} shows as a failed state, and a restart has all that was answered`, async ({
    ownBrowser,
    bundles,
  }) => {
    await ownBrowser.embed(saboteur, `import init from '#kernel-wasm';`);
    const client = await ownBrowser.start();
    const other = await ownBrowser.connect();
    const vat = { bundleSpec: bundles.inline(victimSource), globals: ['crypto'] };
    const { rootKref } = await client.kernel.launchSubcluster({
      bootstrap: 'victim',
      vats: { victim: vat, second: vat },
      services: ['saboteur'],
    });
    const waiting = failureOf(other.call(rootKref, 'never'));
    expect(await other.call(rootKref, 'bump')).toBe(1);
    await expect.poll(() => countWorkers(ownBrowser), 'two vats and a spare').toBe(3);

    const failure = { code: 'KERNEL_FAILED', message: expect.stringMatching(cause) };
    expect(await failureOf(client.call(rootKref, method))).toEqual(failure);
    expect(await waiting).toEqual(failure);
    expect(await failureOf(client.call(rootKref, 'bump'))).toEqual(failure);
    const late = await ownBrowser.connect();
    for (const each of [client, other, late]) {
      expect(await each.kernel.getStatus()).toMatchObject({ state: 'failed', cause: failure });
    }
    await expect(late.page.getByRole('alert').first()).toContainText(cause);
    await expect.poll(() => countWorkers(ownBrowser), 'no worker is left').toBe(0);

    expect(await restartKernel(client)).toMatchObject({ state: 'running' });
    expect(await client.call(rootKref, 'bump')).toBe(2);
    await expect(late.page.getByText('Kernel running')).toBeVisible();
  });
}

test('a passing read error harms no vat, and reset and import work after a crash', async ({
  ownBrowser,
  bundles,
}) => {
  await ownBrowser.embed(saboteur, `import init from '#kernel-wasm';`);
  const client = await ownBrowser.start();
  const { rootKref } = await client.kernel.launchSubcluster({
    bootstrap: 'victim',
    vats: { victim: { bundleSpec: bundles.inline(victimSource), globals: ['crypto'] } },
    services: ['saboteur'],
  });
  await client.call(rootKref, 'failReads', 3);
  await client.kernel.restartVat('v1');
  const exported = await client.kernel.exportState();
  expect(await client.call(rootKref, 'bump')).toBe(1);

  expect((await failureOf(client.call(rootKref, 'panic'))).message).toContain('panicked');
  await client.kernel.importState(exported);
  expect(await client.call(rootKref, 'bump')).toBe(1);

  expect((await failureOf(client.call(rootKref, 'trap'))).message).toContain('trapped');
  const tab = await openTab(client.page, 'Storage');
  await button(tab, 'Reset…').click();
  await answerDialog(client.page, 'This deletes every vat', 'Reset');
  await expect(tab.getByRole('status')).toHaveText('The kernel has been reset.');
  await expect(client.page.getByText('Kernel running')).toBeVisible();
  expect(await restartKernel(client)).toMatchObject({ state: 'running', vats: [] });
});

test('an embedding with bad options gives a failed kernel that names them', async ({
  ownBrowser,
}) => {
  await ownBrowser.embed('{ limits: { runningVat: 2 } }');
  const client = await ownBrowser.start();
  const failure = { code: 'KERNEL_FAILED', message: expect.stringContaining('runningVat') };
  expect(await client.kernel.getStatus()).toMatchObject({ state: 'failed', cause: failure });
  expect(await failureOf(client.kernel.reset())).toEqual(failure);
  await ownBrowser.close();
});

test('restartKernel starts a kernel that was stopped, or that runs, however many ask', async ({
  client,
  bundles,
}) => {
  const { rootKref } = await client.launch({ counter: bundles.inline(counterSource()) });
  expect(await client.call(rootKref, 'bump')).toBe(1);
  await client.kernel.stop();
  expect(await failureOf(client.call(rootKref, 'bump'))).toMatchObject({ code: 'KERNEL_STOPPED' });

  expect(await restartKernel(client)).toMatchObject({ state: 'running' });
  expect(await client.call(rootKref, 'bump')).toBe(2);

  const states = await client.page.evaluate(async () => {
    const statuses = await Promise.all([kernel.restartKernel(), kernel.restartKernel()]);
    return statuses.map(({ state }) => state);
  });
  expect(states).toEqual(['running', 'running']);
  expect(await client.call(rootKref, 'bump')).toBe(3);
});
