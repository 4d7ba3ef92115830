// No input makes the kernel trap, so its thread's script is wrapped in one that traps when told.

import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { BroadcastChannel } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { assetPath, PACKAGED_ASSETS } from '../../src/assets.ts';
import { folderWith } from '../folder.ts';
import { counter, openKernel } from './support.ts';

test('a trap fails one kernel, frees its database, and loses nothing that was answered', async () => {
  const real = assetPath('node-kernel.js');
  const dir = await folderWith({
    'trapping.mjs': `import ${JSON.stringify(pathToFileURL(real))};
      new BroadcastChannel('trap').onmessage = () => { throw new WebAssembly.RuntimeError('unreachable'); };`,
  });
  const dbFilename = path.join(dir, 'kernel.db');
  PACKAGED_ASSETS['node-kernel.js'] = path.join(dir, 'trapping.mjs');
  const doomed = await openKernel({ dbFilename });
  PACKAGED_ASSETS['node-kernel.js'] = real;
  const neighbour = await openKernel();
  const vat = counter('hang: () => new Promise(() => {})');
  const [root, other] = await Promise.all([doomed.launch(vat), neighbour.launch(vat)]);
  await doomed.call(root, 'bump');

  const hanging = doomed.call(root, 'hang');
  const trigger = new BroadcastChannel('trap');
  onTestFinished(() => trigger.close());
  trigger.postMessage(null);
  await expect(hanging).rejects.toMatchObject({ code: 'KERNEL_FAILED' });
  const { state, cause } = await doomed.kernel.getStatus();
  expect([state, cause?.message]).toEqual(['failed', 'its thread ended: unreachable']);
  expect(await neighbour.call(other, 'bump')).toBe(1);

  await doomed.kernel.stop();
  expect(await (await openKernel({ dbFilename })).call(root, 'count')).toBe(1);
});
