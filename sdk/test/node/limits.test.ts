// Each limit at its edge, through a real host: the last value that fits works, the next one is
// refused with the limit's name, and the vat keeps its data. The limits on peers have tests of
// their own, beside the other tests of remote comms.

import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import { expect, test } from 'vitest';
import { bundleText, rootSource, writeSource } from '../../../e2e/support/bundler.ts';
import { serviceUserSource } from '../../../e2e/support/vats.ts';
import { builtInServiceNames, MAX_FRAME_UNITS } from '../../src/protocol/index.ts';
import { makeKernel, type NodeKernelOptions } from '../../src/node-host/index.ts';
import { folderWith } from '../folder.ts';
import { counter, openKernel, vatWith } from './support.ts';

const MIB = 2 ** 20;

const refusedFor = (name: string) => ({
  code: 'LIMIT_EXCEEDED',
  message: expect.stringContaining(name),
});

/**
 * `attempt(n)` uses `n` bytes and a fixed overhead, which the refusal of too large an `n` reveals.
 * The largest `n` that fits is tried last, and returned.
 */
async function expectEdge(name: string, limit: number, attempt: (n: number) => Promise<unknown>) {
  const refusal = await attempt(limit).then(String, (error: Error) => error.message);
  const used = Number(/would be (\d+), over the limit/.exec(refusal)?.[1]);
  expect(used, refusal).toBeGreaterThan(limit);
  const most = limit - (used - limit);
  await expect(attempt(most + 1)).rejects.toThrow(
    `would be ${limit + 1}, over the limit of ${limit} (${name})`,
  );
  await attempt(most);
  return most;
}

test('messageBytes, at its default, bounds a message and an answer', async () => {
  const { launch, call } = await openKernel();
  const root = await launch(vatWith(`take() {}, give: (n) => 'x'.repeat(n)`));
  await expectEdge('messageBytes', 16 * MIB, (n) => call(root, 'take', 'x'.repeat(n)));
  await expectEdge('messageBytes', 16 * MIB, (n) => call(root, 'give', n));
});

test.for(['crankBytes', 'storeBytes'])('%s bounds what a crank writes', async (name) => {
  const { launch, call } = await openKernel({ limits: { [name]: MIB } });
  const root = await launch(
    vatWith(
      `write: (n) => baggage.set('text', 'x'.repeat(n)), read: () => baggage.get('text').length`,
      `if (!baggage.has('text')) baggage.init('text', '')`,
    ),
  );
  const most = await expectEdge(name, MIB, (n) => call(root, 'write', n));
  await expect(call(root, 'write', most + 1)).rejects.toThrow('the message was undone');
  expect(await call(root, 'read')).toBe(most);
});

test('a crank that no frame can hold is undone, and its vat keeps its data', async () => {
  const { launch, call } = await openKernel({
    vatMemoryBytes: 4096 * MIB,
    limits: { crankTimeoutMs: 120_000 },
  });
  const root = await launch(
    counter(`
      answer: (mib) => (bump(), 'x'.repeat(mib * 2 ** 20)),
      write(mib) {
        const value = 'x'.repeat(2 ** 20);
        for (let i = 0; i < mib; i += 1) baggage.init('key ' + i, value);
      }`),
  );
  await call(root, 'bump');
  // The JSON of the last is too long even for a string.
  for (const [method, mib] of [
    ['answer', 270],
    ['write', 520],
  ] as const) {
    await expect(call(root, method, mib)).rejects.toThrow(/the message was undone.*crankBytes/);
    expect(await call(root, 'count')).toBe(1);
  }
});

test('a call that no frame can hold is refused unsent, and the client keeps what it holds', async () => {
  const { kernel, launch, call } = await openKernel();
  const root = await launch(vatWith(`make: () => Far('Thing', { use: () => 'used' })`));
  const thing = kernel.krefOf(await call(root, 'make'));
  const longest = 'x'.repeat(MAX_FRAME_UNITS);

  await expect(call(root, 'make', longest)).rejects.toMatchObject(refusedFor('messageBytes'));
  // The JSON of this one is too long even for a string.
  await expect(kernel.evaluate(longest, { a: longest })).rejects.toMatchObject(
    refusedFor(String(MAX_FRAME_UNITS)),
  );
  expect(await call(thing, 'use')).toBe('used');

  // Call ids begin at 1 on each connection, so both of these have one digit.
  kernel.disconnect();
  const empty = { label: 'call', content: { id: 1, method: 'importState', params: [''] } };
  const fits = longest.slice(JSON.stringify(empty).length);
  const attempt = (text: string) => kernel.importState(text as never);
  await expect(attempt(`${fits}x`)).rejects.toMatchObject(refusedFor('characters'));
  await expect(attempt(fits)).rejects.toThrow('it is not what exportState gives');
});

test('bundleBytes bounds a bundle', async () => {
  const { launch } = await openKernel({ limits: { bundleBytes: MIB } });
  const bundleSpec = path.join(await folderWith({}), 'padded.bundle');
  const bundle = Buffer.from(await bundleText(writeSource(rootSource('')), 'iife'));
  async function launchPadded(bytes: number) {
    await writeFile(bundleSpec, Buffer.concat([bundle, Buffer.alloc(bytes - bundle.length, ' ')]));
    return launch({ bundleSpec });
  }
  await expect(launchPadded(MIB + 1)).rejects.toThrow('bundleBytes');
  await launchPadded(MIB);
});

test('jsonNesting, at its default, bounds the arguments of a message', async () => {
  const { launch, call } = await openKernel();
  const root = await launch(vatWith('echo: (value) => value'));
  const nested = (depth: number): unknown => (depth === 0 ? 0 : [nested(depth - 1)]);
  // The method and its list of arguments take two levels.
  expect(await call(root, 'echo', nested(98))).toEqual(nested(98));
  await expect(call(root, 'echo', nested(99))).rejects.toMatchObject(refusedFor('jsonNesting'));
});

test('runningVats bounds native vats, and vats bounds those of both engines', async () => {
  const { launch, call } = await openKernel({ limits: { runningVats: 1, vats: 3 } });
  const sleeper = { ...counter(), creationOptions: { engine: 'snapshot' as const } };
  const roots = [await launch(counter())];
  await expect(launch(counter())).rejects.toMatchObject(refusedFor('(runningVats)'));
  roots.push(await launch(sleeper), await launch(sleeper));
  await expect(launch(sleeper)).rejects.toMatchObject(refusedFor('(vats)'));
  expect(await Promise.all(roots.map((root) => call(root, 'bump')))).toEqual([1, 1, 1]);
});

test('queuedMessages bounds the messages that wait', async () => {
  const { kernel, launch, call } = await openKernel({ limits: { queuedMessages: 5 } });
  const root = await launch(vatWith('never: () => [new Promise(() => {})]'));
  const never = kernel.krefOf((await call(root, 'never'))[0]);
  const waiting = Array.from({ length: 5 }, () => call(never, 'wait').catch(String));
  await expect(call(never, 'wait')).rejects.toMatchObject(refusedFor('queuedMessages'));
  await kernel.terminateVat('v1');
  expect(await Promise.all(waiting)).toEqual(Array(5).fill('Error: vat terminated'));
});

test('pendingPerVat, at its default, bounds timers, and every timer that was set fires', async () => {
  const { launch, call } = await openKernel();
  const root = await launch({
    ...vatWith(
      `set(count) {
         ids.splice(0).forEach(clearTimeout);
         let fired = 0;
         const kit = (all = makePromiseKit());
         while (ids.length < count) ids.push(setTimeout(() => ++fired === count && kit.resolve(fired)));
       },
       fired: () => all.promise`,
      'const ids = []; let all',
    ),
    globals: ['setTimeout', 'clearTimeout'],
  });
  await expect(call(root, 'set', 10_001)).rejects.toThrow('pendingPerVat');
  // Each of these clears timers that are already due.
  await Promise.all(Array.from({ length: 4 }, () => call(root, 'set', 10_000)));
  expect(await call(root, 'fired')).toBe(10_000);
});

test('heapBytes bounds the heap of a snapshot vat', async () => {
  const { kernel, launch, call } = await openKernel({ limits: { heapBytes: 16 * MIB } });
  const vat = counter('allocate: (bytes) => new ArrayBuffer(bytes).byteLength');
  const root = await launch({ ...vat, creationOptions: { engine: 'snapshot' } });
  await call(root, 'bump');
  const room = 16 * MIB - (await kernel.getStatus()).vats[0]!.heapBytes!;
  // The heap has garbage in it, and the crank has needs of its own, so the edge is not to the byte.
  expect(await call(root, 'allocate', room - MIB / 4)).toBe(room - MIB / 4);
  await expect(call(root, 'allocate', room + MIB)).rejects.toThrow('memoryLimitBytes');
  expect(await call(root, 'count')).toBe(1);
});

test('crankComputrons bounds one crank of a metered vat', async () => {
  const limit = 5_000_000;
  const { kernel, launch, call } = await openKernel({ limits: { crankComputrons: limit } });
  const vat = vatWith('spin(turns) { for (let i = 0; i < turns; i += 1); }');
  const root = await launch({ ...vat, creationOptions: { computrons: 10 * limit } });
  async function costOf(turns: number): Promise<number> {
    const remaining = async () => Number((await kernel.getStatus()).vats[0]!.meter!.remaining);
    const before = await remaining();
    await call(root, 'spin', turns);
    return before - (await remaining());
  }
  await costOf(0);
  // A turn of the loop costs two computrons.
  const mostTurns = Math.floor((limit - (await costOf(0))) / 2);
  expect(await costOf(mostTurns)).toBeGreaterThanOrEqual(limit - 1);
  await expect(call(root, 'spin', mostTurns + 1)).rejects.toThrow('vat terminated');
});

test('options that could not take effect are refused by name', async () => {
  const refusal = (options: NodeKernelOptions) =>
    makeKernel(options).then((kernel) => kernel.stop(), String);
  expect(await refusal({ allowedGlobalNames: ['URL', 'setTimeOut'] })).toContain(
    'allowedGlobalNames: "setTimeOut" is not a global that can be granted: did you mean "setTimeout"?',
  );
  expect(await refusal({ limits: { crankBytes: 256 * MIB + 1 } })).toContain(
    'limits.crankBytes: it can be at most 268435456',
  );

  const { kernel, launch } = await openKernel({ limits: { crankBytes: 256 * MIB } });
  expect(builtInServiceNames).toContain('ocapURLIssuerService');
  for (const name of builtInServiceNames) {
    expect(() => kernel.registerKernelServiceObject(name, {})).toThrow('there is already a');
  }
  await launch({ sourceSpec: writeSource(serviceUserSource()) }, [...builtInServiceNames]);
});
