// Revocation with real liveslots and real garbage collection, on both engines.

import path from 'node:path';
import { expect, test } from 'vitest';
import { krefOf, kslot } from '../../src/node-host/index.ts';
import { folderWith } from '../folder.ts';
import { openKernel, vatWith } from './support.ts';

const DURABLE_KINDS = ['durable', 'facet'];
const KINDS = ['heap', 'virtual', ...DURABLE_KINDS];

const owner = vatWith(
  `get: (kind) => (kind in inHeap ? inHeap[kind] : baggage.get(kind)),
   getSibling: () => baggage.get('sibling'),
   free(kind) {
     if (kind in inHeap) delete inHeap[kind];
     else baggage.delete(kind);
     if (kind === 'facet') baggage.delete('sibling');
   }`,
  `const methods = { use: () => 'used' };
   const handle = (tag) => {
     if (!baggage.has(tag)) baggage.init(tag, VatData.makeKindHandle(tag));
     return baggage.get(tag);
   };
   const isFirst = !baggage.has('Durable');
   const makeDurable = VatData.defineDurableKind(handle('Durable'), () => ({}), methods);
   const makeKit = VatData.defineDurableKindMulti(handle('Kit'), () => ({}), {
     facet: methods,
     sibling: methods,
   });
   if (isFirst) baggage.addAll(Object.entries({ durable: makeDurable(), ...makeKit() }));
   const inHeap = {
     heap: Far('Heap', { ...methods }),
     virtual: VatData.defineKind('Virtual', () => ({}), methods)(),
   }`,
);

const holder = vatWith(
  `async fetch(kind) { held = await E(vats.owner).get(kind); },
   use: () => E(held).use(),
   drop() { held = undefined; }`,
  'let held',
);

test.for(['native', 'snapshot'] as const)(
  'an object on the %s engine stays revoked until its vat frees it',
  async (engine) => {
    const dbFilename = path.join(await folderWith({}), 'kernel.db');
    let { kernel, call } = await openKernel({ dbFilename });
    const vats = { holder, owner: { ...owner, creationOptions: { engine } } };
    const { rootKref: holding } = await kernel.launchSubcluster({ bootstrap: 'holder', vats });
    const root = await kernel.getRootObject('v2');
    const krefs: Record<string, string> = {};

    async function expectStillRevoked(kind: string): Promise<void> {
      const kref = krefOf(await call(root, 'get', kind));
      await expect(call(kref, 'use'), kind).rejects.toThrow('the object has been revoked');
      expect(kref).toBe(krefs[kind]);
      await kernel.release(kref);
    }

    for (const kind of KINDS) {
      const kref = (krefs[kind] = krefOf(await call(root, 'get', kind)));
      await call(holding, 'fetch', kind);
      expect(await call(holding, 'use')).toBe('used');
      await kernel.revoke(kref);
      await kernel.release(kref);
    }
    await call(holding, 'drop');
    await kernel.collectGarbage();
    for (const kind of KINDS) {
      await expectStillRevoked(kind);
      await call(holding, 'fetch', kind);
      await expect(call(holding, 'use'), kind).rejects.toThrow('the object has been revoked');
    }
    const sibling = krefOf(await call(root, 'getSibling'));
    expect(await call(sibling, 'use'), 'each facet is revoked by itself').toBe('used');

    await kernel.stop();
    ({ kernel, call } = await openKernel({ dbFilename }));
    await kernel.collectGarbage();
    for (const kind of engine === 'snapshot' ? KINDS : DURABLE_KINDS)
      await expectStillRevoked(kind);
    await kernel.upgradeVat('v2', owner);
    await kernel.collectGarbage();
    for (const kind of DURABLE_KINDS) await expectStillRevoked(kind);

    krefs.heap = krefOf(await call(root, 'get', 'heap'));
    expect(await call(krefs.heap, 'use'), 'a new heap has new objects').toBe('used');
    await kernel.revoke(krefs.heap);
    await kernel.release(krefs.heap);
    for (const kind of KINDS) await call(root, 'free', kind);
    await kernel.collectGarbage();
    expect((await kernel.getStatus()).counts.objects, 'only the roots are left').toBe(2);
  },
);

test('once revoke has answered, the object handles no more messages', async () => {
  const { kernel, launch, call } = await openKernel();
  const root = await launch(
    vatWith(
      `make: () => Far('Slow', { work() { for (let i = 0; i < 1e7; i += 1); baggage.set('done', baggage.get('done') + 1); } })`,
      `baggage.init('done', 0)`,
    ),
  );
  const sender = await launch(
    vatWith('flood(slow) { for (let i = 0; i < 100; i += 1) E.sendOnly(slow).work(); }'),
  );
  const slow = krefOf(await call(root, 'make'));
  const stored = async () => (await kernel.queryStore({ prefix: 'store/v1/vc.1.sdone' })).rows;

  await call(sender, 'flood', kslot(slow));
  await kernel.revoke(slow);
  const atRevocation = await stored();
  await kernel.pingVat('v1');

  expect(atRevocation).toHaveLength(1);
  expect(await stored()).toEqual(atRevocation);
});
