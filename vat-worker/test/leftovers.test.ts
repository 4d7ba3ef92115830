// src/liveslots/leftovers.ts reads and deletes rows that are private to liveslots. These tests run
// the real liveslots, and fail if it lays those rows out in any other way. If one fails after an
// upgrade, change leftovers.ts to suit, and remember that users' stores still have the old layout.

import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { bundleVat } from '#bundler';
import { startVat } from './harness.ts';

type Store = Map<string, string>;
type Vat = Awaited<ReturnType<typeof startVat>>;

const bundle = await bundleVat(fileURLToPath(new URL('vats/hoarder.js', import.meta.url)));

const IMPORTS = ['o-1', 'o-2', 'o-3', 'o-4', 'o-5', 'o-6'];

async function startHoarder(store?: Store): Promise<Vat> {
  const vat = await startVat(bundle, store);
  expect(vat.started.failure).toBeUndefined();
  return vat;
}

const hoard = (vat: Vat) => vat.call('hoard', ['$0', '$1', '$2', '$3', '$4', '$5'], ...IMPORTS);

/** Sweeps often enough to follow each chain of garbage here, and lists the imports let go of. */
async function sweep(vat: Vat) {
  const dropped: string[] = [];
  const retired: string[] = [];
  for (let count = 0; count < 3; count += 1) {
    const { failure, syscalls = [] } = await vat.deliver('bringOutYourDead');
    expect(failure).toBeUndefined();
    for (const syscall of syscalls) {
      if ('dropImports' in syscall) dropped.push(...syscall.dropImports);
      if ('retireImports' in syscall) retired.push(...syscall.retireImports);
    }
  }
  return { dropped: dropped.sort(), retired: retired.sort() };
}

/** The rows that are not as they were in `before`, with each value parsed if it is an object. */
function changedRows(store: Store, before: Store = new Map()): Record<string, unknown> {
  const changed = [...store].filter(([key, value]) => before.get(key) !== value);
  return Object.fromEntries(
    changed.map(([key, value]) => [key, value.startsWith('{') ? JSON.parse(value) : value]),
  );
}

const capData = (...slots: string[]) => ({ body: expect.any(String), slots });

it('liveslots numbers kinds and collections as leftovers.ts expects', async () => {
  const { store } = await startHoarder();

  const { idCounters, storeKindIDTable } = changedRows(store);

  expect(idCounters).toMatchObject({ exportID: 11, collectionID: 4 });
  expect(storeKindIDTable).toEqual({
    scalarMapStore: 2,
    scalarWeakMapStore: 3,
    scalarSetStore: 4,
    scalarWeakSetStore: 5,
    scalarDurableMapStore: 6,
    scalarDurableWeakMapStore: 7,
    scalarDurableSetStore: 8,
    scalarDurableWeakSetStore: 9,
  });
});

it('liveslots writes exactly the rows that leftovers.ts expects', async () => {
  const vat = await startHoarder();
  const before = new Map(vat.store);

  await hoard(vat);

  expect(changedRows(vat.store, before)).toEqual({
    idCounters: expect.objectContaining({ exportID: 12, collectionID: 7 }),
    // The virtual object, of kind 11.
    'vom.vkind.11.descriptor': expect.anything(),
    'vom.o+v11/1': { value: capData('o-1') },
    'vom.es.o+v11/1': 'r',
    'vom.rc.o+v11/1': '1',
    // The durable object, of kind 10. Its count and its export status name no facet.
    'vom.dkind.10.nextID': '2',
    'vom.o+d10/1': { value: capData('o-2') },
    'vom.es.o+d10/1': 'nr',
    'vom.rc.o+d10/1': '1',
    // The map, whose keys are counted.
    'vc.4.|schemata': capData(),
    'vc.4.|entryCount': '2',
    'vc.4.|nextOrdinal': '2',
    'vc.4.|o-3': '1',
    'vc.4.r0000000001:o-3': capData('o+d10/1:1'),
    'vc.4.stext': capData('o+v11/1'),
    // The weak map, which has no entry count, and whose key has a recognizer row and no count.
    'vc.5.|schemata': capData(),
    'vc.5.|nextOrdinal': '2',
    'vc.5.|o-4': '1',
    'vc.5.r0000000001:o-4': capData('o-5'),
    'vom.ir.o-4|5': '1',
    // The durable map, whose rows do not say that it is durable.
    'vc.6.|schemata': capData(),
    'vc.6.|entryCount': '1',
    'vc.6.|nextOrdinal': '1',
    'vc.6.stext': capData('o-6'),
    ...Object.fromEntries(['o-1', 'o-2', 'o-3', 'o-5', 'o-6'].map((it) => [`vom.rc.${it}`, '1'])),
  });
});

it('clears all that only the earlier heap reached, and changes no other row', async () => {
  const first = await startHoarder();
  const { store } = first;
  await first.call('keep', ['$0'], 'o-7');
  const before = new Map(store);
  await hoard(first);
  expect(await sweep(first)).toEqual({ dropped: [], retired: [] });

  const { dropped, retired } = await sweep(await startHoarder(store));

  // The weak key has no count, so only its recognizer row leads leftovers.ts to it.
  expect(dropped).toEqual(['o-1', 'o-3', 'o-5', 'o-6']);
  expect(retired).toEqual(['o-1', 'o-3', 'o-4', 'o-5', 'o-6']);
  expect([...before.keys()].filter((key) => !store.has(key))).toEqual([]);
  // The durable object stays, with what it refers to, because it is still exported.
  expect(changedRows(store, before)).toEqual({
    idCounters: expect.anything(),
    'vom.dkind.10.nextID': '3',
    'vom.o+d10/2': { value: capData('o-2') },
    'vom.es.o+d10/2': 'nr',
    'vom.rc.o-2': '1',
  });
});

it('survives the death of a weak key whose value was an object on an earlier heap', async () => {
  const first = await startHoarder();
  const { store } = first;
  await first.call('rememberWeakly', ['$0'], 'o-1');
  expect(store.get('vc.4.r0000000001:o-1')).toContain('o+11');

  const second = await startHoarder(store);
  const { failure } = await second.deliver({
    collect: { dropExports: [], retireExports: [], retireImports: ['o-1'] },
  });

  expect(failure).toBeUndefined();
  expect([...store.keys()].filter((key) => key.includes('o-1'))).toEqual([]);
});
