// The snapshot engine under Node. e2e/snapshot.spec.ts has the rest of its behaviour.

import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { onEngine } from '../../../e2e/support/client.ts';
import { fromRoot } from '../../../e2e/support/paths.ts';
import { ALL_TOKENS, sum, tradersOn } from '../../../e2e/support/traders.ts';
import { folderWith } from '../folder.ts';
import { openKernel, outcomeOf, startHost, vatWith } from './support.ts';

const POLL = { timeout: 60_000 };
const dreamer = onEngine('snapshot', { sourceSpec: fromRoot('e2e/vats/dreamer.js') });

test('heaps on a mixed cluster, and an await half done, outlast a killed process', async () => {
  // Snapshots come often, so that a kill may fall in one.
  const options = {
    dbFilename: path.join(await folderWith({}), 'kernel.db'),
    limits: { replayMs: 50 },
  };
  const first = await openKernel(options);
  const traders = tradersOn(['snapshot', 'native'], { sourceSpec: fromRoot('e2e/vats/trader.js') });
  await first.kernel.launchSubcluster({ bootstrap: 'alice', vats: traders });
  await first.kernel.launchSubcluster({
    bootstrap: 'main',
    vats: { main: dreamer, other: dreamer },
  });
  const { vats } = await first.kernel.getStatus();
  const rootOf = (name: string) => vats.find((vat) => vat.name === name)!.rootKref;
  const roots = Object.keys(traders).map(rootOf);
  await first.call(rootOf('main'), 'beginErrand', 40);
  await first.kernel.stop();

  for (let kill = 0; kill < 2; kill += 1) {
    const child = startHost(`
      const kernel = await makeKernel(${JSON.stringify(options)});
      await Promise.all(${JSON.stringify(roots)}.map((root) => kernel.queueMessage(root, 'open', [5])));
      console.log('trading');`);
    const outcome = outcomeOf(child);
    await once(child.stdout, 'data');
    // The moment is what is being varied: nothing is being waited for.
    await sleep(randomInt(1000));
    child.kill('SIGKILL');
    await outcome;
  }

  const { kernel, call } = await openKernel(options);
  await Promise.all(roots.map((root) => call(root, 'close')));
  await expect.poll(async () => (await kernel.getStatus()).counts.queued, POLL).toBe(0);
  const books = await Promise.all(roots.map((root) => call(root, 'books')));
  const totalOf = (field: string) => sum(books.map((each) => each[field]));
  expect([totalOf('tokens'), totalOf('received')]).toEqual([ALL_TOKENS, totalOf('sent')]);
  expect(totalOf('sent')).toBeGreaterThanOrEqual(40);
  await call(rootOf('other'), 'openGate', 2);
  expect(await call(rootOf('main'), 'errand')).toBe(42);
});

test('a vat has its endowments, sleeps, and wakes with all that it held', async () => {
  const { kernel, launch, call } = await openKernel({ limits: { sleepAfterMs: 1 } });
  const vat = vatWith(
    `async begin() {
       key = await crypto.subtle.generateKey({ name: 'HMAC', hash: 'SHA-256' }, false, ['sign', 'verify']);
       signature = await crypto.subtle.sign('HMAC', key, bytes);
       return decoder.decode(bytes.subarray(0, 2), { stream: true });
     },
     async end() {
       await new Promise((resolve) => setTimeout(resolve, 1));
       return harden([decoder.decode(bytes.subarray(2)), new URL('../b', 'http://a/x/').href,
         await crypto.subtle.verify('HMAC', key, signature, bytes)]);
     }`,
    "let key, signature; const decoder = new TextDecoder(), bytes = new TextEncoder().encode('a☃')",
  );
  const globals = ['crypto', 'setTimeout', 'URL', 'TextEncoder', 'TextDecoder'];
  const root = await launch(onEngine('snapshot', { ...vat, globals }));
  expect(await call(root, 'begin')).toBe('a');

  await expect.poll(async () => (await kernel.getStatus()).vats[0]?.state, POLL).toBe('sleeping');

  expect(await call(root, 'end')).toEqual(['☃', 'http://a/b', true]);
});
