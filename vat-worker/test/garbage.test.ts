import { expect, it } from 'vitest';
import type { Crank } from '#protocol';
import { data, message, probeBundle, startVat } from './harness.ts';

const released = (...imports: string[]) => [{ dropImports: imports }, { retireImports: imports }];
const forgotten = ({ syscalls = [] }: Crank) =>
  syscalls.flatMap((syscall) => ('forgetPromises' in syscall ? syscall.forgetPromises : []));

it('lets go of the references in a message that it cannot decode', async () => {
  const { deliver, run } = await startVat();
  await run('kept.both = [a, b]', ['$0', '&1'], 'o-1', 'p-2');

  const crank = await deliver(message({ body: '#{', slots: ['o-1', 'p-2', 'o-3', 'p-4'] }, 'p-5'));

  expect(forgotten(crank)).toEqual(['p-4']);
  expect((await deliver('bringOutYourDead')).syscalls).toEqual(released('o-3'));
});

it('lets go of slots that a body does not use', async () => {
  const { deliver } = await startVat();

  const crank = await deliver(message(data(['echo', [1]], 'o-1', 'p-2')));

  expect(forgotten(crank)).toEqual(['p-2']);
  expect((await deliver('bringOutYourDead')).syscalls).toEqual(released('o-1'));
});

it('lets go of the value of a promise that it does not know, or cannot decode', async () => {
  const { deliver, run } = await startVat();
  await run('a.catch(() => {})', ['&0'], 'p-1');

  const unknown = await deliver({ notify: [['p-9', false, data(['$0', '&1'], 'o-2', 'p-3')]] });
  const garbled = await deliver({
    notify: [['p-1', false, { body: '#{', slots: ['o-4', 'p-5'] }]],
  });

  expect([unknown, garbled].map(forgotten)).toEqual([['p-3'], ['p-5']]);
  expect((await deliver('bringOutYourDead')).syscalls).toEqual(released('o-2', 'o-4'));
});

it('clears what an earlier heap left in steps, which the next incarnation takes up', async () => {
  const ENTRY_COUNT = 45_000;
  const { store, run } = await startVat();
  const keysAtFirst = [...store.keys()].sort();
  await run('kept.map = VatData.makeScalarBigMapStore(); kept.map.init("k", a)', ['$0'], 'o-1');
  // Copying the entry is far quicker than having liveslots make as many.
  const [key = '', value = ''] = [...store].find(([name]) => name.endsWith('.sk')) ?? [];
  for (let copy = 1; copy < ENTRY_COUNT; copy += 1) store.set(key + String(copy), value);
  store.set('vom.rc.o-1', String(ENTRY_COUNT));

  const second = await startVat(probeBundle, store);
  expect((await second.deliver('bringOutYourDead')).syscalls).toBeUndefined();
  const entriesLeft = [...store.keys()].filter((name) => name.startsWith(key)).length;
  expect(entriesLeft).toBeLessThan(ENTRY_COUNT);
  expect(store.get('vom.rc.o-1')).toBe(String(entriesLeft));

  const third = await startVat(probeBundle, store);
  const hint = third.nextHint();
  await third.deliver('bringOutYourDead');
  await hint;

  expect((await third.deliver('bringOutYourDead')).syscalls).toEqual(released('o-1'));
  expect([...store.keys()].sort()).toEqual(keysAtFirst);
});

it('asks for a sweep when the engine frees an import of its own accord', async () => {
  const { deliver, nextHint, run } = await startVat();
  const state = { hinted: false };
  void nextHint().then(() => (state.hinted = true));
  await run('', ['$0'], 'o-1');

  while (!state.hinted) await run('kept.ballast = new ArrayBuffer(2 ** 28)');

  expect((await deliver('bringOutYourDead')).syscalls).toEqual(released('o-1'));
});

it('asks for no further sweep once one has found everything', async () => {
  const { deliver, nextHint, run } = await startVat();
  await deliver('bringOutYourDead');
  await run('kept.a = a', ['$0'], 'o-1');
  await deliver('bringOutYourDead');
  let hintCount = 0;
  void nextHint().then(() => (hintCount += 1));

  expect(await deliver('bringOutYourDead')).toEqual({});
  await deliver('ping');

  expect(hintCount).toBe(0);
});
