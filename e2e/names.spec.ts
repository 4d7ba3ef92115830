// Pet names, paths and `evaluate`, with real vats.

import { expect, failureOf, krefOf, kunser, test } from './support/index.ts';

const BANK = `
  lookup: (part) => ({ accounts: Far('Accounts', { lookup: (name) => accounts.get(name) }) })[part]`;
const BANK_SETUP = `
  if (!baggage.has('kind')) baggage.init('kind', VatData.makeKindHandle('Account'));
  const make = VatData.defineDurableKind(baggage.get('kind'), (balance) => ({ balance }), {
    deposit: ({ state }, amount) => (state.balance += amount),
  });
  const accounts = new Map([['alice', make(100)]])`;

test('a name and a named result outlast a kill, and keep their object alive', async ({
  ownBrowser,
  bundles,
}) => {
  const before = await ownBrowser.start();
  let { kernel } = before;
  await kernel.setName(
    'bank',
    (await before.launch({ bank: bundles.root(BANK, BANK_SETUP) })).rootKref,
  );
  const account = krefOf(kunser(await kernel.lookup('bank.accounts.alice')));
  await kernel.evaluate('it', { it: 'bank.accounts.alice' }, 'savings');
  const sum = await kernel.evaluate('({ sum: await E(it).deposit(5) })', { it: 'savings' }, 'last');
  expect(kunser(sum)).toEqual({ sum: 105 });
  expect((await kernel.explain(account)).row).toMatchObject({ interface: 'Account' });

  await ownBrowser.kill();
  ({ kernel } = await ownBrowser.start());
  await kernel.collectGarbage();
  expect(await kernel.listNames()).toContainEqual({ name: 'savings', kref: account });
  expect(kunser(await kernel.lookup('last'))).toEqual({ sum: 105 });
  expect(kunser(await kernel.evaluate('E(it).deposit(1);', { it: 'savings' }))).toBe(106);
  await expect.poll(async () => (await kernel.getStatus()).vats).toMatchObject([{ name: 'bank' }]);
  for (const { name } of await kernel.listNames()) await kernel.removeName(name);
});

test('an expression has only what it was given, and a failure names nothing', async ({
  bundles,
  kernel,
  launch,
  call,
}) => {
  const { rootKref } = await launch({ bank: bundles.root(BANK, BANK_SETUP) });
  const probes = ['fetch', 'setTimeout', 'postMessage', 'VatData', 'baggage', 'console', 'left'];
  await kernel.evaluate('void (globalThis.left = 1)');
  const types = await kernel.evaluate(`[${probes.map((name) => `typeof ${name}`).join()}]`);
  expect(kunser(types)).toEqual(probes.map(() => 'undefined'));

  for (const [source, variables, cause] of [
    ['1 +', {}, /Unexpected token/],
    ['1', { it: `${rootKref}.nothing.further` }, /not for an object/],
    ['it', { it: 'nobody' }, /variable it: there is no name "nobody"/],
  ] as const) {
    const { message } = await failureOf(kernel.evaluate(source, variables, 'result'));
    expect(message).toMatch(cause);
  }
  expect(await kernel.listNames()).toEqual([]);

  const doubler = await kernel.evaluate("Far('Doubler', { double: (n) => n * 2 }) // A comment.");
  expect(await call(doubler.slots[0]!, 'double', 21)).toBe(42);
});
