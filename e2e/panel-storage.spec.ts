// The Storage tab, driven as a user drives it. The control client only sets the scene and checks
// that the kernel agrees with the screen.

import { readFile } from 'node:fs/promises';
import { expect, test } from './support/index.ts';
import { answerDialog, button, expectAccessible, MARKUP, openTab } from './support/panel.ts';
import { counterSource } from './support/vats.ts';

const FILL = `fill(text) {
  const { makeScalarBigMapStore, makeScalarBigSetStore, makeKindHandle, defineDurableKind } = VatData;
  const kind = makeKindHandle('Account');
  const account = defineDurableKind(kind, () => ({ balance: 5n }), {})();
  const keys = makeScalarBigSetStore('keys', { durable: true });
  keys.addAll([-2.5, 3, -120n, 40n, true, '#hash']);
  const many = makeScalarBigMapStore('many', { durable: true });
  for (let n = 0; n < 60; n += 1) many.init(n, n * n);
  baggage.addAll(Object.entries({ account, keys, many, peer: vats.peer, [text]: harden([text]) }));
}`;

test('tables, stores and baggage are browsed', async ({ page, bundles, launch, call }) => {
  const tab = await openTab(page, 'Storage');
  const { ids, roots } = await launch({
    keeper: bundles.inline(counterSource(FILL)),
    peer: bundles.root(),
  });
  await call(roots.keeper, 'fill', MARKUP);
  const browser = tab.getByRole('region', { name: 'Browse' });
  const keys = browser.getByRole('rowheader');
  const entry = (text: string | RegExp) => browser.getByRole('listitem').filter({ hasText: text });

  await test.step("the kernel's tables", async () => {
    await button(browser, 'vat').click();
    await expect(keys).toHaveText([`vat/${ids.keeper}`, `vat/${ids.peer}`]);
    await button(browser, /^{name, subcluster, /)
      .first()
      .click();
    await expect(button(browser, `keeper ${roots.keeper}`)).toBeVisible();
    await expectAccessible(page);
    await browser.getByLabel('Key prefix').fill('nothing');
    await expect(browser).toContainText('No key begins with this prefix');
  });

  await test.step('baggage', async () => {
    const space = tab.getByRole('region', { name: 'Space used' });
    await button(space, new RegExp(`^keeper ${ids.keeper} [\\d.]+ kB$`)).press('Enter');
    await expect(browser.getByLabel('Store', { exact: true })).toHaveValue(ids.keeper);
    await expect(entry('"peer"')).toHaveText(`"peer" → peer ${roots.peer}`);
    await expect(entry('bold')).toHaveText(`"${MARKUP}" → ["${MARKUP}"]`);
    await expect(tab.locator('img, b')).toHaveCount(0);
    await call(roots.keeper, 'bump');
    await expect(entry('"count"')).toHaveText('"count" → 1');

    const open = async (name: string) => {
      await entry(`"${name}" →`).getByRole('button').press('Enter');
      return entry(`"${name}" →`).getByRole('listitem');
    };
    await expect(await open('account')).toHaveText(['"balance" → 5n']);
    await expect(await open('keys')).toHaveText(['true', '-2.5', '3', '-120n', '40n', '"#hash"']);
    await expectAccessible(page);
    const squares = await open('many');
    await expect(squares).toHaveCount(50);
    await expect(browser).toContainText('The map "many", with 60 entries');
    await button(browser, 'Next').click();
    await expect(squares).toHaveCount(10);
    await expect(squares.last()).toHaveText('59 → 3481');
    await expect(button(browser, 'Next')).toBeDisabled();
  });

  await test.step("a vat's rows", async () => {
    await button(browser, 'Rows').click();
    await expect(keys).toHaveCount(50);
    await button(browser, 'Next').click();
    await expect(keys.first()).not.toHaveText('baggageID');
    await button(browser, 'Previous').click();
    await expect(keys.first()).toHaveText('baggageID');
    await browser.getByLabel('Key prefix').fill('vc.1.sco');
    await expect(keys).toHaveText(['vc.1.scount']);
  });
});

test('keys that differ only in a hidden secret are paged through', async ({
  page,
  bundles,
  launch,
  call,
}) => {
  const fill = `fill() {
    for (let n = 0; n < 60; n += 1) baggage.init('ocap:' + String(n).padStart(32, 'a') + '@p', n);
  }`;
  const { rootKref } = await launch({ keeper: bundles.root(fill) });
  await call(rootKref, 'fill');
  const tab = await openTab(page, 'Storage');
  await button(tab, /^keeper v/).click();
  const browser = tab.getByRole('region', { name: 'Browse' });
  const entries = browser.getByRole('listitem').filter({ hasText: 'ocap:[hidden]@p' });
  await expect(entries).toHaveCount(50);
  await button(browser, 'Next').click();
  await expect(entries).toHaveCount(10);
  await expect(button(browser, 'Next')).toBeDisabled();
});

test('state is exported, reset, imported and collected', async ({
  page,
  kernel,
  bundles,
  launch,
  call,
}) => {
  const { roots } = await launch({
    keeper: bundles.inline(counterSource('borrow: async () => void (await E(vats.lender).lend())')),
    lender: bundles.root('lend: () => Far("Loan", {})'),
  });
  await call(roots.keeper, 'bump');
  const tab = await openTab(page, 'Storage');
  const status = tab.getByRole('status');
  const vatCount = async () => (await kernel.getStatus()).vats.length;
  async function importFile(name: string, buffer: Buffer, choice = 'Import') {
    const choosing = page.waitForEvent('filechooser');
    await button(tab, 'Import…').click();
    await (await choosing).setFiles({ name, mimeType: 'application/json', buffer });
    await answerDialog(page, `Replace everything with ${name}?`, choice);
  }

  await call(roots.keeper, 'borrow');
  await button(tab, 'Collect garbage').click();
  await expect(status).toContainText(/freed/i);
  expect((await kernel.queryRefs({ search: 'Loan' })).total).toBe(0);

  const downloading = page.waitForEvent('download');
  await button(tab, 'Export').click();
  const download = await downloading;
  await expect(status).toContainText(`to ${download.suggestedFilename()}`);
  const saved = await readFile(await download.path());

  for (const [text, cause] of [
    ['{"format":', /^bad\.json: not JSON/],
    ['[]', /^bad\.json: /],
    [saved.toString().replace('keeper', 'keepet'), /checksum/],
  ] as const) {
    await importFile('bad.json', Buffer.from(text));
    await expect(tab.getByRole('alert')).toHaveText(cause);
    await button(tab, 'Dismiss').click();
  }
  await button(tab, 'Reset…').click();
  await answerDialog(page, '2 vats in 1 cluster', 'Cancel');
  expect(await call(roots.keeper, 'bump')).toBe(2);

  await button(tab, 'Reset…').click();
  await answerDialog(page, '2 vats in 1 cluster', 'Reset');
  await expect(status).toHaveText('The kernel has been reset.');
  await importFile('saved.json', saved, 'Cancel');
  expect(await vatCount()).toBe(0);

  await importFile('saved.json', saved);
  await expect(status).toHaveText('Imported saved.json.');
  await button(tab, /^keeper v/).click();
  await expect(tab.getByRole('region', { name: 'Browse' })).toContainText('"count" → 1');
});
