// What the snapshot engine counts, and the limits that a vat cannot get round.

import { expect, it } from 'vitest';
import { resolutionsOf } from './harness.ts';
import { startEngine, startSnapshotVat } from './snapshot-harness.ts';

type Vat = Awaited<ReturnType<typeof startSnapshotVat>>;

const SET_UP = `
  kept.makeAccount = VatData.defineDurableKind(VatData.makeKindHandle('Account'), (owner) => ({ owner, n: 0 }), {
    bump: ({ state }) => (state.n += 1), owner: ({ state }) => state.owner, self: ({ self }) => self });
  kept.makeKit = VatData.defineDurableKindMulti(VatData.makeKindHandle('Kit'), () => ({ n: 0 }), {
    up: { bump: ({ state }) => (state.n += 1), other: ({ facets }) => facets.read }, read: { get: ({ state }) => state.n } });
  baggage.init('account', kept.makeAccount(a));
  baggage.init('up', kept.makeKit().up);
  baggage.init('map', VatData.makeScalarBigMapStore('map', { durable: true }));
  baggage.get('map').init(a, 1);
  baggage.get('map').init(kept.makeAccount(a), 2);
  kept.weak = new WeakMap();`;

/** Each leaves what it used in a cycle, which only a collection frees. */
const WORK = [
  `return tie(baggage.get('account')).bump()`,
  `return tie(tie(baggage.get('account')).owner())`,
  `return tie(baggage.get('up')).other().get() + baggage.get('up').bump()`,
  `return tie([...tie(baggage.get('map')).keys()])`,
  `return [...tie(baggage.get('map')).entries(M.remotable())].map(tie).length`,
  `kept.weak.set(tie(a), tie(baggage.get('account'))); return kept.weak.has(a)`,
  `E(tie(a)).hello(Far('Fresh', {})); return a`,
  `kept.makeKit().up.bump(); return tie(kept.makeAccount(a)).self()`,
  `for (let i = 0; i < 20000; i += 1) tie({ i }); return /(a+)+b/.test('a'.repeat(14))`,
  `for (const key of tie(baggage.get('map')).keys()) tie(key); return baggage.get('map').has(tie(a))`,
  `const set = VatData.makeScalarBigWeakSetStore(); set.add(tie(baggage.get('up'))); return set.has(a)`,
  `return makeExo('Guarded', M.interface('G', { take: M.call(M.key()).returns() }), { take() {} }).take(tie(a))`,
  `throw Error('on purpose')`,
].map(
  (source) =>
    `const tie = (it) => { const ring = { it }; ring.ring = ring; return it; }; ${source}`,
);

it('charges the same whatever sweeps, snapshots and restarts fall between', async () => {
  const worker = await startEngine();
  async function costsWith(between: (vat: Vat) => Promise<unknown>) {
    const vat = await startSnapshotVat(worker);
    const costs = [['start', vat.started.computrons]];
    for (const source of [SET_UP, ...WORK, ...WORK]) {
      const crank = await vat.run(source, ['$0.Alleged: Peer'], 'o-1');
      expect(resolutionsOf(crank)[0]?.[1], source).toBe(source.includes('on purpose'));
      expect(crank.computrons).toBeGreaterThan(0);
      costs.push([source, crank.computrons]);
      await between(vat);
    }
    return costs;
  }

  const undisturbed = await costsWith((vat) => vat.deliver('ping'));

  expect(await costsWith((vat) => vat.deliver('bringOutYourDead'))).toEqual(undisturbed);
  let count = 0;
  const restarting = async (vat: Vat) => {
    count += 1;
    if (count % 7 === 1) await vat.snapshot();
    if (count % 3 === 1) await vat.deliver('bringOutYourDead');
    if (count % 4 === 1) await vat.resume();
  };
  expect(await costsWith(restarting)).toEqual(undisturbed);
});

it('counts every turn of a loop, and stops at exactly the budget', async () => {
  const vat = await startSnapshotVat(await startEngine());
  const loop = (turns: number) => vat.run('for (let i = 0; i < a; i += 1);', [turns]);
  const costOf = async (turns: number) => (await loop(turns)).computrons!;
  await loop(0);
  const [base, perTurn] = [await costOf(0), (await costOf(1)) - (await costOf(0))];
  expect(perTurn).toBe(2);
  expect(await costOf(123_457)).toBe(base + 123_457 * perTurn);

  vat.setBudget(base + 7 * perTurn);
  expect(await loop(7)).toHaveProperty('syscalls');
  vat.setBudget(base + 7 * perTurn - 1);
  expect(await vat.deliver('bringOutYourDead')).toMatchObject({ computrons: 0 });
  expect(await loop(7)).toEqual({ interrupted: true, computrons: base + 7 * perTurn });
});

/** Ways to run `STEP` and carry on regardless. */
const EVASIONS = [
  'try { STEP } catch {} finally { return 1 }',
  'await (async () => { await null; STEP })().catch(() => {}); return 1',
  'await new Promise(() => { STEP }).catch(() => {}); return 1',
  'Promise.resolve().then(() => { STEP }); return 1',
  'console.log({ get trap() { STEP } }); return 1',
];

async function expectEachToEnd(steps: string[], outcome: object): Promise<void> {
  const vat = await startSnapshotVat(await startEngine(), { memoryLimitBytes: 8 * 2 ** 20 });
  await vat.snapshot();
  for (const step of steps) {
    for (const evasion of EVASIONS) {
      const source = `baggage.init('written', 1); ${evasion.replace('STEP', step)}`;
      vat.setBudget(200_000);
      expect(await vat.run(source), source).toEqual(outcome);
      await vat.resume();
    }
  }
}

it('lets no vat catch the end of its budget', async () => {
  const again = '(function again() { Promise.resolve().then(again); })();';
  const steps = ['for (;;);', `/(a+)+b/.test('a'.repeat(60));`, again];

  await expectEachToEnd(steps, { interrupted: true, computrons: 200_001 });
});

it('meters the traps of a proxy, even while liveslots has the meter paused', async () => {
  const vat = await startSnapshotVat(await startEngine());
  const sent = await vat.run(
    `const get = (target, key) => { while (kept.isArmed && key === 'then'); return target[key]; };
     void E(a).echo(Far('Trap', new Proxy({}, { get })));
     await null; await null; await null;
     kept.isArmed = true;`,
    ['$0.Alleged: Peer'],
    'o-1',
  );
  const [{ methargs, result }] = sent.syscalls!.flatMap((it) => ('send' in it ? [it.send] : []));
  vat.setBudget(200_000);

  const crank = await vat.deliver({
    notify: [[result!, false, { body: '#"$0.Alleged: Trap"', slots: methargs.slots }]],
  });

  expect(crank).toEqual({ interrupted: true, computrons: 200_001 });
});

it('gives a vat proxies that behave as the language says', async () => {
  const vat = await startSnapshotVat(await startEngine());
  const seen = await vat.evaluate(`(() => {
    const handler = { has() { return this === handler; } };
    const { proxy, revoke } = Proxy.revocable(class { made = 1; static field = 2; }, handler);
    const before = ['anything' in proxy, new proxy().made, proxy.field, Object.keys(proxy)];
    handler.get = () => 'added later';
    const after = proxy.field;
    revoke();
    const refused = [() => proxy.field, () => new Proxy({}, 1), () => Proxy({}, {})].map((use) => {
      try { use(); } catch (error) { return error.name; }
    });
    return [before, after, refused];
  })()`);

  expect(seen).toEqual([[true, 1, 2, ['field']], 'added later', Array(3).fill('TypeError')]);
});

it('runs none of the code of a vat in a sweep, which is free', async () => {
  const vat = await startSnapshotVat(await startEngine());
  await vat.run(`
    const reason = (get) => Object.defineProperty(Error(), 'message', { get });
    void Promise.reject(reason(() => void Promise.reject(reason(() => baggage.init('free', 1)))));`);

  expect((await vat.deliver('bringOutYourDead')).logs).toBeUndefined();
  expect([...vat.store.keys()].filter((key) => key.includes('free'))).toEqual([]);
});

it('lets no vat catch the end of its memory', async () => {
  const steps = [
    'for (let all; ; ) all = [all, 1, 2, 3, 4, 5, 6, 7, 8];',
    'new ArrayBuffer(2 ** 30);',
  ];

  await expectEachToEnd(steps, {
    failure: expect.stringContaining('8388608 bytes (memoryLimitBytes)'),
    computrons: expect.any(Number),
  });
});

it('collects cycles rather than fail a vat whose live heap fits', async () => {
  const vat = await startSnapshotVat(await startEngine(), { memoryLimitBytes: 16 * 2 ** 20 });
  await vat.run('kept.ballast = new ArrayBuffer(10 * 2 ** 20)');

  const crank = await vat.run(
    'for (let i = 0; i < 200000; i += 1) { const ring = {}; ring.ring = ring; }',
  );

  expect(crank.failure).toBeUndefined();
});
