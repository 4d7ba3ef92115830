// Drives a side through the global `driver` of one of its pages or workers.

import { readFile } from 'node:fs/promises';
import type { BrowserContext, Page } from 'playwright-core';
import { type Cluster, clusterOf, type Driver, type Side } from '../side.ts';

export type Realm = Pick<Page, 'evaluate'>;

declare const driver: Driver;

/** Proportional set size, so that what processes share is counted once. It needs Linux's /proc. */
async function memoryBytes(context: BrowserContext): Promise<number> {
  const devtools = await context.browser()?.newBrowserCDPSession();
  const { processInfo = [] } = (await devtools?.send('SystemInfo.getProcessInfo')) ?? {};
  await devtools?.detach();
  const sizes = processInfo.map(async ({ id }) => {
    const text = await readFile(`/proc/${String(id)}/smaps_rollup`, 'utf8').catch(() => '');
    return Number(/^Pss:\s+(\d+) kB/m.exec(text)?.[1] ?? 0) * 1024;
  });
  const total = (await Promise.all(sizes)).reduce((sum, size) => sum + size, 0);
  return total > 0 ? total : NaN;
}

export function drive(
  context: BrowserContext,
  realm: Realm,
  bundleSpec: string,
): Omit<Side, 'name' | 'timeRestart' | 'clear'> {
  return {
    launch: (vatCount, options) =>
      realm.evaluate(
        async (json) => {
          const cluster = JSON.parse(json) as Cluster;
          const beganMs = performance.now();
          const root = await driver.launch(cluster);
          return { root, ms: performance.now() - beganMs };
        },
        JSON.stringify(clusterOf(vatCount, { bundleSpec, ...options })),
      ),
    time: (root, method, args, times = 1) =>
      realm.evaluate(
        async (work) => {
          const beganMs = performance.now();
          for (let i = 0; i < work.times; i += 1) {
            await driver.call(work.root, work.method, work.args);
          }
          return performance.now() - beganMs;
        },
        { root, method, args, times },
      ),

    memoryBytes: () => memoryBytes(context),
    close: () => context.close(),
  };
}
