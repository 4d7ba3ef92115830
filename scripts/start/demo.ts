// Runs examples/demo through the panel's own control client, launching it only if the profile does
// not hold it yet.

import type { Page } from 'playwright-core';
import type { ControlClient } from '../../sdk/src/client/index.ts';

export interface DemoAnswers {
  wasLaunched: boolean;
  hello: string;
  count: number;
}

/** Runs in the page, so it can use nothing else of this module. */
async function askDemo(): Promise<DemoAnswers> {
  const { kernel } = globalThis as unknown as { kernel: ControlClient };
  const clusterUrl = new URL('examples/demo/cluster.json', location.href);
  const demo = await kernel.readClusterFile(await (await fetch(clusterUrl)).text());
  for (const vat of Object.values(demo.vats)) {
    vat.bundleSpec &&= new URL(vat.bundleSpec, clusterUrl).href;
  }

  // Known by its bundle, so that a user's own cluster with the same vat names is left alone.
  const spec = demo.vats[demo.bootstrap]?.bundleSpec;
  const kept = (await kernel.getStatus()).vats.find(
    ({ config }) => config.bundleSpec && new URL(config.bundleSpec, location.href).href === spec,
  );
  const { rootKref } = kept ?? (await kernel.launchSubcluster(demo));
  return {
    wasLaunched: !kept,
    hello: kernel.kunser(await kernel.queueMessage(rootKref, 'hello')) as string,
    count: kernel.kunser(await kernel.queueMessage(rootKref, 'count')) as number,
  };
}

export async function runDemo(page: Page, extensionId: string): Promise<DemoAnswers> {
  // Module scripts have run by the time a page has loaded, so `kernel` is there.
  await page.goto(`chrome-extension://${extensionId}/panel.html`, { timeout: 120_000 });
  return page.evaluate(askDemo);
}
