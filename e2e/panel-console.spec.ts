// The Console tab, driven as a user drives it. The control client only sets the scene and checks
// that the kernel agrees with the screen.

import type { Page } from '@playwright/test';
import { expect, test } from './support/index.ts';
import { answerDialog, button, expectAccessible, MARKUP, openTab } from './support/panel.ts';

const BANK = `
  open: (balance) => makeAccount(balance),
  sum: async (...accounts) => (await Promise.all(accounts.map((it) => E(it).balance()))).join('+'),
  lookup: (part) => ({ accounts, motto: 'thrift' })[part]`;
const BANK_SETUP = `
  const makeAccount = (balance) => Far('Account', { balance: () => balance });
  const alice = makeAccount(100);
  const accounts = Far('Accounts', { lookup: () => alice })`;

async function openConsole(page: Page) {
  const tab = await openTab(page, 'Console');
  const field = (name: string) => tab.getByRole('textbox', { name });
  const exchanges = tab.getByRole('article');
  const answer = exchanges.first().locator('.exchange-answer');
  /** Fills in the fields, and presses Enter in the last. */
  async function submit(fields: Record<string, string>) {
    for (const [name, text] of Object.entries(fields)) await field(name).fill(text);
    await page.keyboard.press('Enter');
  }
  async function ask(fields: Record<string, string>) {
    const countBefore = await exchanges.count();
    await submit(fields);
    await expect(exchanges).toHaveCount(countBefore + 1);
    return answer;
  }
  const send = (Method: string, Arguments = '') => ask({ Method, Arguments });
  const methods = tab.getByRole('group', { name: 'What it answers to' });
  return { tab, field, exchanges, answer, submit, ask, send, methods };
}

test('answers are decoded, and a bad message is refused', async ({ page, launch, bundles }) => {
  const { tab, field, exchanges, answer, submit, send, methods } = await openConsole(page);
  const alert = tab.getByRole('alert');
  await submit({ Method: 'hello' });
  await expect(alert).toContainText('Launch a cluster first');
  await launch({
    vat: bundles.root(`
      echo: (...values) => values,
      odd: () => [undefined, -5n, NaN, '$0', RangeError('far')],
      units: (text) => [...text].map((unit) => unit.charCodeAt(0)),
      list: () => Array.from({ length: 10000 }, (_, index) => index),
      text: () => 'x'.repeat(5000) + 'end',
      never: () => new Promise(() => {}),
      ${JSON.stringify(MARKUP)}() { throw TypeError(${JSON.stringify(MARKUP)}); }`),
  });
  await expect(button(methods, 'echo')).toBeVisible();

  await test.step('a refusal keeps what was typed', async () => {
    await submit({ Method: ' ' });
    await expect(alert).toHaveText('Name the method to call.');
    for (const Arguments of ['[1,', '{"a":1}', '5n', '[@]']) {
      await submit({ Method: 'echo', Arguments });
      await expect(alert).toContainText('must be a JSON array');
      await expect(field('Arguments')).toHaveValue(Arguments);
    }
    await expect(exchanges).toHaveCount(0);
  });

  await test.step('values', async () => {
    await expect(await send('odd')).toHaveText('[undefined, -5n, NaN, "$0", RangeError: far]');
    await expect(alert).toBeHidden();
    const literals = '[-7n, undefined, "#a", "@b 5n", {a: null}]';
    await expect(await send('echo', literals.replace('a:', '"a":'))).toHaveText(literals);
    await expect(await send('units', '["\\ud800\\u0000"]')).toHaveText('[55296, 0]');
    await expect(await send('echo', '["a\\ud800"]')).toHaveText('["a\ufffd"]');
    await expect(await send('echo', `["${MARKUP}"]`)).toHaveText(`["${MARKUP}"]`);
  });

  await test.step('silence holds up nothing, and a rejection is shown as text', async () => {
    await expect(await send('never')).toHaveText('waiting…');
    await button(methods, MARKUP).click();
    await expect(field('Arguments')).toBeFocused();
    await button(tab, 'Send').click();
    await expect(answer).toHaveText(`RejectedTypeError: ${MARKUP}`);
    await expect(tab.locator('img, b')).toHaveCount(0);
    await expectAccessible(page);
  });

  await test.step('history', async () => {
    await field('Method').fill('unsent');
    for (const [key, method] of [
      ['ArrowUp', MARKUP],
      ['ArrowUp', 'never'],
      ['ArrowDown', MARKUP],
      ['ArrowDown', 'unsent'],
    ] as const) {
      await page.keyboard.press(key);
      await expect(field('Method')).toHaveValue(method);
    }
    await button(exchanges.last(), 'Repeat').click();
    await expect(answer).toContainText('RangeError: far');
  });

  await test.step('a large answer opens a page at a time', async () => {
    await button(await send('list'), '… 9,900 more items').click();
    await expect(answer.getByRole('listitem').nth(199)).toHaveText('199: 199');
    await expect(answer.getByRole('listitem')).toHaveCount(201);
    await answer.getByRole('button', { expanded: true }).click();
    await expect(answer).toHaveText('[10,000 items]');
    await button(await send('text'), '… 3,003 more bytes').click();
    await expect(answer).toHaveText(/^"x{5000}end"$/);
  });
});

test('references are followed, named, evaluated on and let go', async ({
  page,
  kernel,
  launch,
  bundles,
}) => {
  const { roots } = await launch({ bank: bundles.root(BANK, BANK_SETUP) });
  const { tab, field, exchanges, answer, submit, ask, send, methods } = await openConsole(page);
  const picker = tab.getByLabel('Pick an object');
  await submit({ 'New pet name': 'vault' });
  await expect(button(methods, `vault ${roots.bank}`)).toBeVisible();

  await button(await send('open', '[7]'), /^Account ko\d+$/).click();
  await expect(field('Method')).toBeFocused();
  await expect(field('Target')).toHaveValue(/^ko\d+$/);
  const account = await field('Target').inputValue();
  await button(methods, 'balance').click();
  await expect(await ask({ Arguments: '' })).toHaveText('7');

  await test.step('paths, as targets and as arguments', async () => {
    await picker.press('ArrowDown');
    await picker.press('ArrowDown');
    await expect(field('Target')).toHaveValue(roots.bank);
    await picker.press('ArrowUp');
    await expect(field('Target')).toHaveValue('vault');
    await expect(await send('sum', `[@${account}, @vault.accounts.alice]`)).toHaveText('"7+100"');
    await expect(await send('sum', '[@nobody]')).toContainText('there is no name "nobody"');
    await field('Target').fill('vault.accounts.alice');
    await expect(await send('balance')).toHaveText('100');
    await field('Target').fill('vault.motto');
    await expect(await send('balance')).toContainText('vault.motto is data, and not an object');
  });

  await test.step('evaluating', async () => {
    await button(tab, 'Evaluate').click();
    await submit({ Variables: 'vault.accounts', Expression: '1' });
    await expect(tab.getByRole('alert')).toContainText('does not bind a variable');
    await field('Variables').fill('vault, alice = vault.accounts.alice');
    await field('Name the result').fill('copy');
    await ask({ Expression: 'E(vault).open(await E(alice).balance())' });
    await expect(answer).toHaveText(/^copy ko\d+$/);
    await expectAccessible(page);

    await submit({ Expression: '[typeof fetch, await E(alice).balance()]' });
    await answerDialog(page, 'Move the name “copy”', 'Move');
    await expect(answer).toHaveText('["undefined", 100]');
    await field('Name the result').clear();
    await expect(await ask({ Expression: '1 +' })).toContainText('Unexpected token');
    await page.keyboard.press('ArrowUp');
    await expect(field('Expression')).toHaveValue(/^\[typeof fetch/);
  });

  await test.step('a name of data is removed', async () => {
    await button(tab, 'Message').click();
    await picker.selectOption('copy');
    await button(tab, 'Remove the name copy').click();
    await answerDialog(page, 'it will be collected', 'Remove');
    await expect(methods).toContainText('there is no name "copy"');
  });

  await test.step('clearing lets go of the references', async () => {
    await picker.selectOption(account);
    expect((await kernel.explain(account)).holds).toContain('client');
    await button(tab, 'Clear').click();
    await expect(exchanges).toHaveCount(0);
    await expect(field('Target')).toHaveValue('');
    await expect
      .poll(async () => {
        await kernel.collectGarbage();
        return (await kernel.queryRefs({ search: account })).rows.map(({ kref }) => kref);
      })
      .not.toContain(account);
  });
  await kernel.removeName('vault');
});
