// What is left of a vat, its timers and its meter after a crank is undone or a reload fails.

import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import { expect, test } from 'vitest';
import { bundleText, rootSource, writeSource } from '../../../e2e/support/bundler.ts';
import { counterSource, serviceUserSource } from '../../../e2e/support/vats.ts';
import type { NodeKernel } from '../../src/node-host/index.ts';
import { folderWith } from '../folder.ts';
import { openKernel, vatWith } from './support.ts';

const firstVat = async (kernel: NodeKernel) => (await kernel.getStatus()).vats[0]!;

/** Each of these runs `note()` in a crank that no message began. */
const WAKE_UPS = [
  ['an interval', 'snapshot', 'const id = setInterval(() => (note(), clearInterval(id)), 1)'],
  ['an awaited timeout', 'snapshot', 'await new Promise((wake) => setTimeout(wake, 1)); note()'],
  [
    'a failed request',
    'snapshot',
    `await crypto.subtle.digest('none', new Uint8Array()).catch(note)`,
  ],
  ['an alarm', 'snapshot', `E(service('timer')).wakeAt(0, root)`],
  ['an alarm', 'native', `E(service('timer')).wakeAt(0, root)`],
] as const;

test.for(WAKE_UPS)('%s on the %s engine outlasts a suspension', async ([, engine, wakeUp]) => {
  const dbFilename = path.join(await folderWith({}), 'kernel.db');
  const cramped = await openKernel({ dbFilename, limits: { storeBytes: 50_000 } });
  const source = serviceUserSource(
    `begin(root) { void (async () => { ${wakeUp} })(); }, wake: note, noted: () => baggage.has('note')`,
    `const note = () => baggage.init('note', 'x'.repeat(50_000))`,
  );
  const globals = ['setInterval', 'clearInterval', 'setTimeout', 'crypto'];
  const vat = { sourceSpec: writeSource(source), globals, creationOptions: { engine } };
  const root = await cramped.launch(vat, ['timer']);

  await cramped.call(root, 'begin', cramped.kernel.kslot(root));
  await expect
    .poll(() => firstVat(cramped.kernel), { timeout: 60_000 })
    .toMatchObject({ state: 'suspended', reason: expect.stringContaining('storeBytes') });
  await cramped.kernel.stop();

  const { kernel, call } = await openKernel({ dbFilename });
  await kernel.restartVat('v1');
  expect(await call(root, 'noted')).toBe(true);
});

test('a metered crank that the clock cuts off is charged for its time', async () => {
  const { kernel, launch, call } = await openKernel();
  const root = await launch({
    ...vatWith(`burn() { const text = 'x'.repeat(1e6); for (;;) text.toUpperCase(); }`),
    creationOptions: { computrons: 15_000_000, crankTimeoutMs: 1000 },
  });
  const remaining = async () => Number((await firstVat(kernel)).meter?.remaining);
  const before = await remaining();

  await expect(call(root, 'burn')).rejects.toThrow('crankTimeoutMs');
  expect(before - (await remaining())).toBe(10_000_000);

  await expect(call(root, 'burn')).rejects.toThrow('vat terminated');
});

test('a reload whose new code cannot start leaves the old cluster as it was', async () => {
  const bundleSpec = path.join(await folderWith({}), 'vat.bundle');
  const publish = async (source: string) =>
    writeFile(bundleSpec, await bundleText(writeSource(source), 'iife'));
  const { kernel, launch, call } = await openKernel();
  await publish(counterSource('inHeap: () => (calls += 1)', 'let calls = 0'));
  const root = await launch({ bundleSpec });
  await call(root, 'bump');
  await call(root, 'inHeap');
  const before = await kernel.getStatus();

  for (const broken of [
    rootSource('', `throw Error('no start')`),
    rootSource(`bootstrap() { throw Error('no bootstrap'); }`),
  ]) {
    await publish(broken);
    await expect(kernel.reloadSubcluster('s1')).rejects.toMatchObject({ code: 'START_FAILED' });
    expect(await kernel.getStatus()).toEqual(before);
  }
  expect([await call(root, 'count'), await call(root, 'inHeap')]).toEqual([1, 2]);
});
