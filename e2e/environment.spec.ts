// A cluster's `environment` reaches the vat's own code, its copy of Endo, and the worker's copy.

import { expect, failureOf, test, watchKernelConsole } from './support/index.ts';

const SOURCE = `
  import { E, getEnvironmentOption, makeDefaultExo, makeDurableZone } from 'cooperage/vat';
  export function buildRootObject(_vatPowers, _parameters, baggage) {
    const durable = makeDurableZone(baggage).exo('Durable', undefined, {});
    const heap = makeDefaultExo('Heap', { explode() { throw Error('boom'); } });
    const lightTheFuse = () => E(heap).explode();
    return makeDefaultExo('Root', {
      bootstrap() {},
      look: () => [getEnvironmentOption('COLOUR', 'none'), typeof process, \`\${heap}\`, \`\${durable}\`],
      logFailure: () => lightTheFuse().catch((error) => console.error('caught', error)),
    });
  }`;

test('options take effect in their own cluster only, and after a restart', async ({
  extension,
  bundles,
  kernel,
  call,
}) => {
  const vats = { main: { bundleSpec: bundles.inline(SOURCE) } };
  const launch = (environment?: Record<string, string>) =>
    kernel.launchSubcluster({ bootstrap: 'main', vats, environment });
  const lines = await watchKernelConsole(extension);
  async function logOfFailure(root: string) {
    lines.length = 0;
    await call(root, 'logFailure');
    const log = () => lines.map(({ text }) => text).join('\n');
    await expect.poll(log).toContain('caught Error: boom');
    return log();
  }

  const set = await launch({
    COLOUR: 'green',
    DEBUG: 'label-instances,track-turns',
    TRACK_TURNS: 'enabled',
  });
  const plain = await launch();
  await kernel.restartVat((await kernel.getStatus()).vats[0]!.id);

  expect(await call(set.rootKref, 'look')).toEqual([
    'green',
    'object',
    '[object Alleged: Heap#1]',
    expect.stringMatching(/Alleged: Durable#o\+d\d+\/1/),
  ]);
  const tracked = await logOfFailure(set.rootKref);
  expect(tracked).toContain('THROWN to top of event loop');
  expect(tracked).toMatch(/Thrown from: Error: Event: .*(\n +at .*)*\n +at lightTheFuse/);

  expect(await call(plain.rootKref, 'look')).toEqual([
    'none',
    'undefined',
    '[object Alleged: Heap]',
    '[object Alleged: Durable]',
  ]);
  expect(await logOfFailure(plain.rootKref)).not.toMatch(/THROWN|Thrown from|lightTheFuse/);

  expect((await failureOf(launch({ TRACK_TURNS: 'yes' }))).message).toMatch(
    /Unrecognized "TRACK_TURNS" value "yes"/,
  );
});
