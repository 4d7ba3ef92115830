// Runs the cluster in a real kernel that keeps its state in memory: `node --test`.

import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { test } from 'node:test';
import { kunser, makeKernel } from 'cooperage/node';

test('the greeter keeps count through a restart', async (t) => {
  const kernel = await makeKernel({ dbFilename: ':memory:' });
  t.after(() => kernel.stop());
  await kernel.launchSubcluster(await kernel.readClusterFile(await readFile('cluster.json')));
  const greeter = (await kernel.getStatus()).vats.find(({ name }) => name === 'greeter');

  await kernel.restartVat(greeter.id);

  const answer = await kernel.queueMessage(greeter.rootKref, 'greet', ['Grace']);
  assert.match(kunser(answer), /Grace\. You are visitor 2/);
});
