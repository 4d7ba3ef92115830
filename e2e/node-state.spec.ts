// A kernel's state moves between the two hosts, with its vats' data and references whole.

import { kunser, makeKernel } from '../sdk/src/node-host/index.ts';
import { expect, test } from './support/index.ts';
import { counterSource } from './support/vats.ts';

test('state exported from the browser imports under Node, and back', async ({
  bundles,
  launch,
  call,
  kernel,
}) => {
  const vat = bundles.inline(
    counterSource(`
      bootstrap({ bob }) { baggage.init('\\ud800\\0', bob); },
      relay: () => E(baggage.get('\\ud800\\0')).bump()`),
  );
  const { roots } = await launch({ alice: vat, bob: vat });
  expect(await call(roots.alice, 'relay')).toBe(1);
  await bundles.stop();

  const node = await makeKernel();
  try {
    await node.importState(await kernel.exportState());
    expect(kunser(await node.queueMessage(roots.alice, 'relay'))).toBe(2);
    await node.setName('counter', roots.bob);
    await kernel.importState(await node.exportState());
  } finally {
    await node.stop();
  }

  expect(await call(roots.alice, 'relay')).toBe(3);
  expect((await kernel.lookup('counter')).slots).toEqual([roots.bob]);
  await kernel.removeName('counter');
});
