// Vats trade without pause while the browser is killed at random moments. COOPERAGE_KILLS sets
// how many times.

import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Client, expect, test } from './support/index.ts';
import { ALL_TOKENS, sum, tradersOn } from './support/traders.ts';

for (const [placement, engines, usualKills] of [
  ['native', ['native'], 5],
  ['snapshot', ['snapshot'], 2],
  ['mixed', ['snapshot', 'native'], 2],
] as const) {
  const kills = Number(process.env.COOPERAGE_KILLS ?? usualKills);

  test(`tokens on the move among ${placement} vats add up to the same total after ${String(kills)} kills`, async ({
    ownBrowser,
    bundles,
  }) => {
    test.setTimeout(120_000 + kills * 60_000);
    let client: Client = await ownBrowser.start();
    const traders = tradersOn(engines, { bundleSpec: bundles.vat('trader') });
    const roots = Object.values((await client.launch(traders)).roots);
    await bundles.stop();
    const askAll = (method: string, ...args: unknown[]) =>
      Promise.all(roots.map((root) => client.call(root, method, ...args)));
    const totalOf = async (field: string) => sum((await askAll('books')).map((it) => it[field]));
    await askAll('open', 10);

    let answered = 0;
    for (let kill = 0; kill < kills; kill += 1) {
      // One kill in three may land while the kernel or its vats are still starting.
      if (kill % 3 !== 1) {
        await expect.poll(() => totalOf('received'), 'trade goes on').toBeGreaterThan(answered);
        answered = await totalOf('received');
      }
      // The moment is what is being varied: nothing is being waited for.
      await sleep(randomInt(1500));
      await ownBrowser.kill();
      client = await ownBrowser.start();
    }

    await askAll('close');
    await expect.poll(async () => (await client.kernel.getStatus()).counts.queued).toBe(0);
    expect(await totalOf('tokens')).toBe(ALL_TOKENS);
    expect(await totalOf('received')).toBe(await totalOf('sent'));
    expect(await totalOf('received')).toBeGreaterThan(answered);
  });
}
