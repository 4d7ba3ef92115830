// `cooperage/vat` at work between two real vats.

import { type BundleServer, type Client, expect, failureOf, test } from './support/index.ts';
import { krefOf, kslot } from './support/index.ts';

async function launchPair(bundles: BundleServer, { launch, call }: Client) {
  const bundleSpec = bundles.vat('librarian');
  const { ids, roots } = await launch({ a: bundleSpec, b: bundleSpec });
  const send = (target: unknown, method: string, ...args: unknown[]) =>
    call(krefOf(target), method, ...args);
  const refusal = async (...message: Parameters<typeof send>) =>
    (await failureOf(send(...message))).message;
  return { ids, bundleSpec, a: kslot(roots.a), b: kslot(roots.b), send, refusal };
}

test('exos, zones and labelled errors', async ({ bundles, client, kernel }) => {
  const { ids, a, b, send, refusal } = await launchPair(bundles, client);

  await test.step('a default exo takes and gives only what is passable', async () => {
    expect(await send(a, 'echo', { list: [1n] })).toEqual({ list: [1n] });
    expect(await refusal(a, 'leak')).toMatch(/"leak" method of \(Librarian\): result/);
  });

  await test.step('an extended interface keeps, replaces and adds guards', async () => {
    const guarded = await send(a, 'makeGuarded', 'passable');
    for (const [method, good, bad] of [
      ['kept', 'text', 1],
      ['replaced', 1, 'text'],
      ['added', 1, 'text'],
    ] as const) {
      expect(await send(guarded, method, good)).toBe(good);
      expect(await refusal(guarded, method, bad)).toMatch(/arg 0: .*Must be a/);
    }
    expect(await send(guarded, 'unlisted', 1)).toBe(1);
    expect(await refusal(b, 'askForIterator', guarded)).toMatch(/result: .*Must be a string/);
    expect(await refusal(a, 'makeGuarded')).toMatch(/unlisted.*not guarded/);
  });

  await test.step('an error gains a label at each level, and keeps its cause', async () => {
    for (const how of ['thrown', 'rejected']) {
      expect(await send(a, 'causes', how)).toEqual([
        'RangeError: outer: [2]: too far',
        'RangeError: [2]: too far',
        'RangeError: too far',
      ]);
      expect(await refusal(a, 'labelled', how)).toContain('outer: [2]: too far');
    }
    expect((await send(a, 'causes', 'text')).at(-1)).toBe('no');
    expect(await refusal(a, 'labelled', 'text')).toContain('outer: [2]: no');
    expect(await refusal(a, 'labelled', 'data')).toContain('outer: [2]: {"code":7}');
    expect(await send(a, 'unlabelled')).toEqual([1, 2]);
  });

  await test.step('a restart spares durable kinds, and its disconnection gets no label', async () => {
    const single = await send(a, 'getSingle');
    const [left, right, virtual] = await Promise.all(
      ['left', 'right', 'virtual'].map((where) => send(a, 'makeCounter', where)),
    );
    for (const { up } of [left, left, right, virtual]) await send(up, 'add');
    expect(await send(virtual.view, 'read')).toBe(1);
    const cutOff = send(b, 'causes', 'remote', a);
    // Each vat takes its messages in order, so after these the question has reached `a`.
    for (const vat of [b, a]) await send(vat, 'echo');

    await kernel.restartVat(ids.a);

    expect(await cutOff).toMatchObject([{ name: 'vatUpgraded' }]);
    expect(await send(single, 'hello')).toBe('hello');
    expect([await send(left.view, 'read'), await send(right.view, 'read')]).toEqual([2, 1]);
    expect(await refusal(virtual.view, 'read')).toMatch(/not durable/);
  });
});

test('notifiers', async ({ bundles, client, kernel }) => {
  const { ids, bundleSpec, a, b, send, refusal } = await launchPair(bundles, client);

  await test.step('to and from async iterables, to the finish or the failure', async () => {
    expect(await send(b, 'drainNotifier', await send(a, 'notifierOf', 3))).toEqual([1, 2, 3]);
    expect(await send(b, 'drainNotifier', await send(a, 'notifierOf', 1, 'broke'))).toEqual([
      1,
      { failed: 'broke' },
    ]);
  });

  const expected: unknown[] = [];
  async function update(kit: string, method: string, value: unknown, heardAs = value) {
    await send(a, 'update', kit, method, value);
    expected.push(heardAs);
    await expect.poll(() => send(b, 'heard')).toEqual(expected);
  }

  await test.step('a durable observer goes on after it throws, and after restarts', async () => {
    expect(await refusal(b, 'followHeap')).toMatch(/needs a durable notifier/);
    await send(b, 'follow', await send(a, 'getNotifier', 'first'));
    await update('first', 'updateState', 'upsetting');
    await Promise.all([kernel.restartVat(ids.a), kernel.upgradeVat(ids.b, { bundleSpec })]);
    await update('first', 'updateState', 'later');
  });

  await test.step('it follows one notifier at a time, to its end', async () => {
    await send(b, 'follow', await send(a, 'getNotifier', 'second'));
    await send(a, 'update', 'first', 'updateState', 'unheard');
    await update('second', 'finish', 'over', { finished: 'over' });

    // A failure that looks like a restart must not be asked about for ever.
    const reason = { name: 'vatUpgraded', upgradeMessage: 'passed on', incarnationNumber: 0 };
    await send(a, 'update', 'first', 'fail', reason);
    await send(b, 'follow', await send(a, 'getNotifier', 'first'));
    await expect.poll(() => send(b, 'heard')).toEqual([...expected, { failed: reason }]);
  });
});

test('iterators between vats, and a tee', async ({ bundles, client }) => {
  const { a, b, send, refusal } = await launchPair(bundles, client);
  let seen = { pulled: 0, closed: 0 };
  /** What has happened to the generators in `a` since the last call. */
  async function news() {
    const before = seen;
    seen = await send(a, 'source');
    return { pulled: seen.pulled - before.pulled, closed: seen.closed - before.closed };
  }

  await test.step('the reader sets the pace, and leaving closes the source', async () => {
    expect(await send(b, 'takeOne', await send(a, 'count', 100))).toBe(1);
    expect(await news()).toEqual({ pulled: 1, closed: 1 });
    expect(await send(b, 'drain', await send(a, 'list', ['x', 'y']))).toEqual(['x', 'y']);
    expect(await send(b, 'takeOne', await send(a, 'list', ['x', 'y']))).toBe('x');
    expect(await refusal(await send(a, 'list', []), 'throw', Error('stop'))).toContain('stop');
  });

  await test.step("every reader of a tee gets every item, and the source's failure", async () => {
    const readers: unknown[] = await send(a, 'tee', 3, 2, 'broke');
    const drained = await Promise.all(readers.map((reader) => send(b, 'drain', reader)));
    expect(drained).toEqual(Array(3).fill([1, 2, { failed: 'broke' }]));
    expect(await news()).toEqual({ pulled: 2, closed: 1 });
    expect(await send(readers[0], 'next')).toEqual({ done: true });
    expect(await refusal(a, 'tee', 0)).toMatch(/at least 1, but got 0/);
  });

  await test.step('a fast reader waits for a slow one, until that leaves', async () => {
    const [fast, slow] = await send(a, 'tee', 2, Infinity);
    const asked = Promise.all([1, 2, 3, 4].map(() => send(fast, 'next')));
    expect(await news()).toEqual({ pulled: 1, closed: 0 });
    expect(await send(slow, 'next')).toEqual({ done: false, value: 1 });
    expect(await news()).toEqual({ pulled: 1, closed: 0 });

    await send(slow, 'return');
    expect((await asked).map(({ value }) => value)).toEqual([1, 2, 3, 4]);
    expect(await news()).toEqual({ pulled: 2, closed: 0 });
    await send(fast, 'return');
    expect(await news()).toEqual({ pulled: 0, closed: 1 });
  });
});
