// `npx tsx bench/engines.ts [sleepers]`: measures both engines in the built extension, and prints
// Markdown. Nothing else should be running on the machine.

import { ExtensionBrowser } from '../e2e/support/browser.ts';
import { BundleServer } from '../e2e/support/bundle-server.ts';
import type { ExtensionClient } from '../extension/src/control/client.ts';
import type { ClusterConfig, Engine, VatConfig } from '../sdk/src/generated/kernel.ts';

declare const kernel: ExtensionClient;

const SLEEPERS = Number(process.argv[2] ?? 1000);
const SLEEPERS_PER_CLUSTER = 20;
const ROUNDS = 7;
const CALLS = 2000;
const LOOP_TURNS = 5_000_000;
/** Time enough for the kernel to have made a warm worker, and for that to have loaded. */
const WARM_UP_MS = 2000;

const METHODS = `
  echo: (value) => value,
  async sequence(count) { for (let n = 0; n < count; n += 1) await E(vats.peer).echo(n); },
  burst: (count) => Promise.all(Array.from({ length: count }, (_, n) => E(vats.peer).echo(n))).then(() => {}),
  loop(turns) { let sum = 0; for (let n = 0; n < turns; n += 1) sum = (sum * 31 + n) | 0; return sum; }`;

const browser = new ExtensionBrowser();
const bundles = new BundleServer();
await bundles.start();
await browser.embed('{ limits: { sleepAfterMs: 1500 } }');
const { page } = await browser.start();
// The service worker drives the kernel, so that no panel is watching it.
await page.goto('about:blank');
const [serviceWorker] = browser.context.serviceWorkers();
if (!serviceWorker) throw new Error('the extension has no service worker');
const realm = serviceWorker;
// tsx names functions through a helper of its own, which has to exist where they are sent.
await realm.evaluate('globalThis.__name = (value) => value');

const bundleSpec = bundles.root(METHODS);
const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

function launch(engine: Engine, names: string[]): Promise<{ root: string; ms: number }> {
  const vat: VatConfig = { bundleSpec, creationOptions: { engine } };
  const vats = Object.fromEntries(names.map((name) => [name, vat]));
  return realm.evaluate(
    async (json) => {
      const config = JSON.parse(json) as ClusterConfig;
      const beganMs = performance.now();
      const { rootKref } = await kernel.launchSubcluster(config);
      return { root: rootKref, ms: performance.now() - beganMs };
    },
    JSON.stringify({ bootstrap: names[0], vats }),
  );
}

const timeCall = (root: string, method: string, count = 0): Promise<number> =>
  realm.evaluate(
    async ([root, method, count]) => {
      const beganMs = performance.now();
      await kernel.queueMessage(root, method, [count]);
      return performance.now() - beganMs;
    },
    [root, method, count] as const,
  );

async function untilAllAsleep(): Promise<void> {
  const areAsleep = async () =>
    (await kernel.getStatus()).vats.every((vat) => vat.state === 'sleeping');
  while (!(await realm.evaluate(areAsleep))) await pause(500);
}

async function timeStartUp(): Promise<number> {
  await kernel.stop();
  kernel.disconnect();
  await chrome.offscreen.closeDocument();
  const beganMs = performance.now();
  await kernel.listNames();
  return performance.now() - beganMs;
}

async function storedPageBytes(): Promise<number> {
  const { heaps = {} } = await kernel.exportState();
  const pages = Object.entries(heaps).filter(([key]) => key.startsWith('heap-page/'));
  return pages.reduce((sum, [, base64 = '']) => sum + (base64.length * 3) / 4, 0);
}

const figure = (value = NaN) => value.toLocaleString('en', { maximumSignificantDigits: 3 });

/** The median of some rounds, after one that is not counted. */
async function median(measure: () => Promise<number>): Promise<string> {
  const samples = [];
  for (let round = 0; round <= ROUNDS; round += 1) samples.push(await measure());
  return figure(samples.slice(1).sort((a, b) => a - b)[Math.floor(ROUNDS / 2)]);
}

async function measureEngine(engine: Engine): Promise<Record<string, string>> {
  const { root } = await launch(engine, ['main', 'peer']);
  const rate = (method: string, count: number) =>
    median(async () => (count * 1000) / (await timeCall(root, method, count)));
  const figures = {
    'Round trips a second, one after another': await rate('sequence', CALLS),
    'Calls a second, in a burst': await rate('burst', CALLS),
    'Turns a second of an arithmetic loop': await rate('loop', LOOP_TURNS),
    'Launching one vat on a warm worker, ms': await median(async () => {
      await pause(WARM_UP_MS);
      return (await launch(engine, ['main'])).ms;
    }),
  };
  await realm.evaluate(() => kernel.reset());
  return figures;
}

async function measureSleep(): Promise<Record<string, string>> {
  const emptyStartUp = await median(() => realm.evaluate(timeStartUp));
  const launchSleepers = (count: number) =>
    launch(
      'snapshot',
      Array.from({ length: count }, (_, n) => `vat${String(n)}`),
    );
  const { root } = await launchSleepers(1);
  const wake = await median(() => untilAllAsleep().then(() => timeCall(root, 'echo')));
  await untilAllAsleep();
  const bytesOfOne = await realm.evaluate(storedPageBytes);
  await launchSleepers(SLEEPERS_PER_CLUSTER - 1);
  await untilAllAsleep();
  const extraBytes =
    ((await realm.evaluate(storedPageBytes)) - bytesOfOne) / (SLEEPERS_PER_CLUSTER - 1);
  let count = SLEEPERS_PER_CLUSTER;
  for (; count < SLEEPERS; count += SLEEPERS_PER_CLUSTER)
    await launchSleepers(SLEEPERS_PER_CLUSTER);
  await untilAllAsleep();
  return {
    'Waking a vat on a warm worker, to its answer, ms': wake,
    'Stored for each extra small vat, KB': figure(extraBytes / 1000),
    'Start-up with no vats, ms': emptyStartUp,
    [`Start-up with ${figure(count)} sleeping vats, ms`]: await median(() =>
      realm.evaluate(timeStartUp),
    ),
  };
}

try {
  const [native, snapshot] = [await measureEngine('native'), await measureEngine('snapshot')];
  console.log('| | `native` | `snapshot` |\n| --- | --- | --- |');
  for (const [what, value] of Object.entries(snapshot)) {
    console.log(`| ${what} | ${native[what] ?? ''} | ${value} |`);
  }
  for (const [what, value] of Object.entries(await measureSleep())) {
    console.log(`| ${what} | | ${value} |`);
  }
} finally {
  await browser.discard();
  await bundles.stop();
}
