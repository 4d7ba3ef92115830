// The `test` that every spec imports. Tests share one browser, since starting it is the slow part.
// Each gets an empty kernel and a new client, and must leave nothing behind once both have let go.

import { test as base, expect } from '@playwright/test';
import type { Engine } from '../../sdk/src/protocol/index.ts';
import { ExtensionBrowser } from './browser.ts';
import { BundleServer } from './bundle-server.ts';
import { allOn, type Client } from './client.ts';
import { expectNothingRunning } from './panel.ts';

export { expect };

interface TestFixtures extends Omit<Client, 'page'> {
  /**
   * For a test that breaks the kernel on purpose: `test.use({ breaksKernel: true })`. Nothing is
   * checked afterwards, and the next test gets a new browser.
   */
  breaksKernel: boolean;
  /** What `launch` runs vats on, unless their config says. playwright.config.ts sets it. */
  engine: Engine;
  /** The shared browser. */
  extension: ExtensionBrowser;
  /** The client that `kernel`, `call`, `launch` and `page` belong to. */
  client: Client;
  /** A browser for this test alone, not yet started, which it may kill and start again. */
  ownBrowser: ExtensionBrowser;
  bundles: BundleServer;
}

interface Shared {
  current?: { browser: ExtensionBrowser; client: Client };
}

export const NOTHING = { objects: 0, promises: 0, queued: 0, bundles: 0 };

/** Ends every client and subcluster, checks that nothing is left, and gives a new client. */
async function expectNoLeaks(browser: ExtensionBrowser): Promise<Client> {
  const [kept, ...others] = browser.context.pages();
  await Promise.all(others.map((page) => page.close()));
  const client = await browser.connect(kept);
  const { kernel } = client;
  for (const { id } of await kernel.getSubclusters()) await kernel.terminateSubcluster(id);
  await expect
    .poll(() => kernel.getStatus(), 'nothing is left once every subcluster and client has gone')
    .toMatchObject({ state: 'running', vats: [], subclusters: [], counts: NOTHING });
  return client;
}

async function discard(shared: Shared): Promise<void> {
  const browser = shared.current?.browser;
  shared.current = undefined;
  await browser?.discard();
}

/* eslint-disable no-empty-pattern -- Playwright reads a fixture's needs from its first parameter. */
export const test = base.extend<TestFixtures, { shared: Shared }>({
  shared: [
    async ({}, use) => {
      const shared = {};
      await use(shared);
      await discard(shared);
    },
    { scope: 'worker' },
  ],

  breaksKernel: [false, { option: true }],
  engine: ['native', { option: true }],

  extension: async ({ shared, breaksKernel }, use, testInfo) => {
    if (!shared.current) {
      const browser = new ExtensionBrowser();
      shared.current = { browser, client: await browser.start() };
    }
    const { browser } = shared.current;
    await use(browser);
    // After a failure Playwright starts a new worker, and with it a new browser.
    if (breaksKernel || testInfo.status !== 'passed') return discard(shared);
    shared.current.client = await expectNoLeaks(browser);
    await shared.current.client.kernel.reset();
  },

  client: ({ extension: _started, shared, engine }, use) => {
    const { client } = shared.current!;
    if (engine === 'native') return use(client);
    return use({ ...client, launch: (vats) => client.launch(allOn(engine, vats)) });
  },
  context: ({ extension }, use) => use(extension.context),
  page: async ({ extension, client: { page } }, use) => {
    // A panel that was open during the last reset clears its tabs whenever it hears of it.
    await extension.connect(page);
    await expectNothingRunning(page);
    await use(page);
  },
  kernel: ({ client }, use) => use(client.kernel),
  call: ({ client }, use) => use(client.call),
  launch: ({ client }, use) => use(client.launch),

  ownBrowser: async ({ breaksKernel }, use, testInfo) => {
    const browser = new ExtensionBrowser();
    await use(browser);
    try {
      if (browser.isRunning && !breaksKernel && testInfo.status === 'passed') {
        await expectNoLeaks(browser);
      }
    } finally {
      await browser.discard();
    }
  },

  bundles: async ({}, use) => {
    const server = new BundleServer();
    await server.start();
    await use(server);
    await server.stop();
  },
});
