// A heap that one release stored must go on in every later one, on the build of the engine that is
// stored with it. `stored-heaps/interface-N.json` is an export that holds a build whose interface has
// version N. The file for a new version is written by running this spec with WRITE_STORED_FIXTURE=1.

import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { INTERFACE_VERSION } from '../vat-worker/src/snapshot/interface.ts';
import { type Client, expect, fromRoot, type Kernel, test } from './support/index.ts';

test.use({ engine: 'snapshot' });

const fixturePath = (name: string) => fromRoot(`e2e/stored-heaps/${name}`);

/** It imports nothing, which keeps the fixtures small. */
const BUNDLE = JSON.stringify({
  moduleFormat: 'iife',
  code: `var __vatExports__ = { buildRootObject(_powers, _parameters, baggage) {
    const said = [];
    let finish;
    const story = (async () => [await new Promise((resolve) => (finish = resolve)), ...said])();
    const tag = Object.create(Object.prototype, {
      [Symbol.for('passStyle')]: { value: 'remotable' },
      [Symbol.toStringTag]: { value: 'Alleged: root' },
    });
    return harden(Object.setPrototypeOf({
      bootstrap: () => baggage.init('motto', 'kept'),
      say: (word) => void said.push(word + ' ' + baggage.get('motto')),
      finish: (word) => (finish(word), story),
    }, tag));
  } }`,
});

async function buildOf(kernel: Kernel, id: string): Promise<string> {
  const { rows } = await kernel.queryStore({ prefix: `heap/${id}`, limit: 1 });
  return JSON.parse(rows[0]!.value).engine;
}

/** A vat with a snapshot, and a transcript after it. */
async function makeFixture({ kernel, call, launch }: Client, bundleSpec: string) {
  const { rootKref } = await launch({ main: bundleSpec });
  await call(rootKref, 'say', 'before');
  await expect.poll(async () => (await kernel.getStatus()).vats[0]?.state).toBe('sleeping');
  await call(rootKref, 'say', 'after');
  return kernel.exportState();
}

test("the engine's current interface has a fixture", async ({ client, bundles }) => {
  const file = fixturePath(`interface-${String(INTERFACE_VERSION)}.json`);
  if (process.env.WRITE_STORED_FIXTURE && !existsSync(file)) {
    writeFileSync(file, JSON.stringify(await makeFixture(client, bundles.serve('vat', BUNDLE))));
  }
  expect(existsSync(file), file).toBe(true);
});

for (const name of readdirSync(fixturePath(''))) {
  test(`${name} resumes on its own build, and an upgrade moves it to this one`, async ({
    client: { kernel, call, launch },
    bundles,
  }) => {
    await kernel.importState(JSON.parse(readFileSync(fixturePath(name), 'utf8')));
    const { id, rootKref } = (await kernel.getStatus()).vats[0]!;
    const stored = await buildOf(kernel, id);
    const bundleSpec = bundles.serve('vat', BUNDLE);
    const current = await buildOf(kernel, (await launch({ fresh: bundleSpec })).ids.fresh);

    await call(rootKref, 'say', 'now');
    await kernel.restartVat(id);
    const story = ['end', 'before kept', 'after kept', 'now kept'];
    expect(await call(rootKref, 'finish', 'end')).toEqual(story);
    expect(await buildOf(kernel, id)).toBe(stored);

    await kernel.upgradeVat(id, { bundleSpec });
    expect(await buildOf(kernel, id)).toBe(current);
    await call(rootKref, 'say', 'anew');
    expect(await call(rootKref, 'finish', 'end')).toEqual(['end', 'anew kept']);
  });
}
