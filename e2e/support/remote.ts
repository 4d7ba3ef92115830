// The `test` of the specs between kernels. They share a relay and two browsers, each on a profile
// of its own, and a test gets both kernels empty, with remote comms off.

import type { LogEntry, RemoteCommsOptions } from '../../sdk/src/protocol/index.ts';
import { makeKernel } from '../../sdk/src/node-host/index.ts';
import { ExtensionBrowser } from './browser.ts';
import { type Client, drive, type Driver } from './client.ts';
import { test as base, expect } from './fixtures.ts';
import { RelayProcess } from './relay.ts';
import { startStandardRelay } from './standard-relay.ts';

/** The members of `Client` are those of the browser's present run. */
export interface BrowserSide extends Client {
  browser: ExtensionBrowser;
  /** Does nothing if it is running. */
  start(): Promise<void>;
}

export interface NodeSide extends Driver {
  logs: LogEntry[];
}

interface World {
  relay: RelayProcess;
  sides: [BrowserSide, BrowserSide];
}

interface Fixtures {
  relay: RelayProcess;
  standardRelay: typeof startStandardRelay;
  east: BrowserSide;
  west: BrowserSide;
  node: NodeSide;
}

function browserSide(): BrowserSide {
  const browser = new ExtensionBrowser();
  async function start(): Promise<void> {
    if (!browser.isRunning) Object.assign(side, await browser.start());
  }
  const side = { browser, start } as BrowserSide;
  return side;
}

async function lend(side: BrowserSide, use: (side: BrowserSide) => Promise<void>): Promise<void> {
  await side.start();
  await use(side);
  await side.start();
  await side.kernel.reset();
  Object.assign(side, await side.browser.connect(side.page));
}

/* eslint-disable no-empty-pattern -- Playwright reads a fixture's needs from its first parameter. */
export const test = base.extend<Fixtures, { world: World }>({
  world: [
    async ({}, use) => {
      const world: World = { relay: new RelayProcess(), sides: [browserSide(), browserSide()] };
      await use(world);
      await Promise.all(
        [world.relay, ...world.sides.map((it) => it.browser)].map((it) => it.discard()),
      );
    },
    { scope: 'worker' },
  ],
  relay: async ({ world: { relay } }, use) => {
    await relay.start();
    await use(relay);
  },
  standardRelay: async ({}, use) => {
    let started: Awaited<ReturnType<typeof startStandardRelay>> | undefined;
    await use(async (limits) => (started = await startStandardRelay(limits)));
    await started?.stop();
  },
  east: ({ world }, use) => lend(world.sides[0], use),
  west: ({ world }, use) => lend(world.sides[1], use),
  node: async ({}, use) => {
    const logs: LogEntry[] = [];
    const kernel = await makeKernel({ log: (entry) => logs.push(entry) });
    await use({ ...drive(kernel), logs });
    await kernel.stop();
  },
});

export const networkOf = (side: Driver) => side.kernel.getNetwork();

export async function expectRelay(side: Driver, state: string): Promise<void> {
  await expect.poll(async () => (await networkOf(side)).relays).toMatchObject([{ state }]);
}

/** Turns remote comms on, and waits until the kernel can be reached. */
export async function goOnline(
  side: Driver,
  relay: { address: string },
  options: RemoteCommsOptions = {},
): Promise<void> {
  await side.kernel.initRemoteComms({ relays: [relay.address], ...options });
  await expectRelay(side, 'connected');
}

/** The kref by which `to` knows an object of `from`. */
export async function share(from: Driver, kref: string, to: Driver): Promise<string> {
  return to.kernel.redeemOcapURL(await from.kernel.issueOcapURL(kref));
}

/** Launches a vat on each side, with comms on, and gives their roots. */
export function settle<const Sides extends Driver[]>(
  sides: Sides,
  relay: { address: string },
  bundle: string,
) {
  const settled = sides.map(async (side) => {
    const [{ rootKref }] = await Promise.all([
      side.launch({ main: bundle }),
      goOnline(side, relay),
    ]);
    return rootKref;
  });
  return Promise.all(settled) as Promise<{ [Index in keyof Sides]: string }>;
}
