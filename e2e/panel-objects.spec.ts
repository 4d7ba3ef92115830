// The Objects tab, driven as a user drives it. The control client only sets the scene and checks
// that the kernel agrees with the screen.

import type { Locator } from '@playwright/test';
import type { BundleServer } from './support/bundle-server.ts';
import { expect, test } from './support/index.ts';
import { answerDialog, button, expectAccessible, MARKUP, openTab } from './support/panel.ts';

const node = (tab: Locator, name: string) => button(tab, new RegExp(`^${name}( v\\d+)?, owns`));
const rows = (tab: Locator) => tab.locator('tbody tr');
const details = (tab: Locator) => tab.getByRole('region', { name: /^(Object|Promise) / });
const reasons = (tab: Locator) =>
  tab.getByRole('region', { name: 'Why is this still alive?' }).getByRole('listitem');

/** Alice holds what she is told to take from the mint, and can wait on it for ever. */
const scene = (bundles: BundleServer) => ({
  alice: bundles.root(
    `take: async (kind, count) => { kept.push(...await E(vats.mint).make(kind, count)); },
     use: () => E(kept[0]).ping(),
     wait() { void E(E(vats.mint).never()).deposit(kept[0]); }`,
    'const kept = []',
  ),
  mint: bundles.root(
    `make: (kind, count) => Array.from({ length: count }, () => Far(kind, { ping: () => 'pong' })),
     never: () => new Promise((resolve) => resolvers.push(resolve))`,
    'const resolvers = []',
  ),
  [MARKUP]: bundles.root(),
});

async function inspect(tab: Locator, text: string): Promise<string> {
  const opener = rows(tab).filter({ hasText: text }).first().getByRole('button');
  await opener.click();
  const kref = await opener.innerText();
  await expect(details(tab)).toHaveAccessibleName(new RegExp(` ${kref}$`));
  return kref;
}

async function addName(tab: Locator, name: string): Promise<void> {
  await tab.getByLabel('New pet name').fill(name);
  await button(tab, 'Add name').click();
}

test('the graph opens into objects and promises', async ({ page, launch, call, bundles }) => {
  const tab = await openTab(page, 'Objects');
  const summary = tab.locator('.objects-summary');
  await expect(tab).toContainText('No vat is running');
  const { roots, ids } = await launch(scene(bundles));
  const [alice, mint] = [`alice ${ids.alice}`, `mint ${ids.mint}`];
  await call(roots.alice, 'take', 'Coin', 60);
  await call(roots.alice, 'take', MARKUP, 1);
  await call(roots.alice, 'wait');
  await expect(node(tab, 'mint')).toHaveAccessibleName(`${mint}, owns 62 objects, 1 promise`);

  await test.step('paging and searching', async () => {
    await expect(summary).toContainText('64 objects');
    await expect(rows(tab)).toHaveCount(50);
    await button(tab, 'Next').click();
    await expect(rows(tab)).toHaveCount(14);
    await expect(button(tab, 'Next')).toBeDisabled();
    await button(tab, 'Previous').click();
    await expect(rows(tab)).toHaveCount(50);
    await button(tab, 'Next').click();
    await tab.getByRole('searchbox').fill('<IMG');
    await expect(rows(tab)).toContainText([MARKUP, MARKUP]);
    await expect(tab.locator('img, b')).toHaveCount(0);
    await tab.getByRole('searchbox').fill('no such thing');
    await expect(tab).toContainText('Nothing matches');
    await tab.getByRole('searchbox').clear();
  });

  await test.step('an arrow, by mouse', async () => {
    const arrow = tab.locator('.graph-edge', { hasText: `${alice} holds 62 objects` });
    const [x, y] = await arrow.locator('.graph-line').evaluate((line: SVGPathElement) => {
      const middle = line.getPointAtLength(line.getTotalLength() / 2);
      const point = middle.matrixTransform(line.getScreenCTM()!);
      return [point.x, point.y] as const;
    });
    await page.mouse.click(x, y);
    await expect(summary).toContainText(`62 objectsowned by ${mint} held by ${alice}`);
    await expect(tab.locator('.graph-edge.lit')).toHaveCount(1);
    await expect(node(tab, MARKUP)).toHaveClass(/\bfar\b/);
    await button(tab, 'Show all').click();
    await expect(summary).toContainText('64 objects');
  });

  await test.step('a vat, its edge and an object, by keyboard', async () => {
    const press = async (...keys: string[]) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await node(tab, 'alice').focus();
    await press('ArrowDown', 'Enter');
    await expect(node(tab, 'mint')).toHaveAttribute('aria-pressed', 'true');
    await press('Tab', 'ArrowDown', 'Enter');
    await expect(summary).toContainText(`62 objectsowned by ${mint} held by ${alice}`);
    await expect(tab.getByRole('region', { name: 'References', exact: true })).toHaveAttribute(
      'aria-busy',
      'false',
    );
    await button(tab, 'Next').focus();
    await press('Tab', 'End', 'Home', 'Enter');
    await expect(details(tab)).toBeFocused();
    await expect(reasons(tab)).toContainText([`It is the root of ${mint}`, `${alice} holds`]);
    await expectAccessible(page);
    await press('Escape');
    await expect(details(tab)).toBeHidden();
    await expect(button(tab, roots.mint)).toBeFocused();
  });

  await test.step('a pending promise, and what it keeps alive', async () => {
    await inspect(tab, 'Coin');
    await reasons(tab).filter({ hasText: 'a message that waits on' }).getByRole('button').click();
    await expect(details(tab)).toContainText(`Decider${mint}`);
    await expect(details(tab)).toContainText('1 message');
    await button(tab, 'Pending promises').click();
    await expect(rows(tab).getByRole('cell')).toHaveText(['1', mint, alice, 'pending', /\d/]);
    await expect(summary).toContainText(`decided by ${mint}`);
  });

  await test.step('a window 400 px wide', async () => {
    const size = page.viewportSize();
    await page.setViewportSize({ width: 400, height: 700 });
    const edges = await tab
      .locator('button, input')
      .evaluateAll((controls) => controls.map((it) => it.getBoundingClientRect().right));
    expect(Math.max(...edges)).toBeLessThanOrEqual(400);
    await expectAccessible(page);
    if (size) await page.setViewportSize(size);
  });
});

test('objects are named, revoked and let go', async ({ page, kernel, launch, call, bundles }) => {
  const { roots, ids } = await launch(scene(bundles));
  await call(roots.alice, 'take', 'Purse', 1);
  const tab = await openTab(page, 'Objects');
  const purse = await inspect(tab, 'Purse');

  await test.step('naming', async () => {
    await addName(tab, 'my.purse');
    await expect(tab.getByRole('alert')).toContainText('a dot separates the parts of a path');
    await expect(tab.getByLabel('New pet name')).toHaveValue('my.purse');
    await addName(tab, MARKUP);
    await expect(reasons(tab).first()).toHaveText(`It has the pet name ${MARKUP}`);
    await expect(rows(tab).filter({ hasText: 'Purse' })).toContainText(`${purse} ${MARKUP}`);
    await expect(tab.locator('img, b')).toHaveCount(0);

    await kernel.setName('spare', roots.mint);
    await expect(button(tab, `spare ${roots.mint}`)).toBeVisible();
    await addName(tab, 'spare');
    await answerDialog(page, `from ${roots.mint} to ${purse}`, 'Move');
    await expect(button(tab, `spare ${purse}`)).toBeVisible();
    await button(details(tab), 'Remove the name spare').click();
    await answerDialog(page, 'it will be collected', 'Remove');
    await expect.poll(() => kernel.listNames()).toEqual([{ name: MARKUP, kref: purse }]);
  });

  await test.step('sending a message', async () => {
    await button(tab, 'Send a message').click();
    const console = page.getByRole('tabpanel', { name: 'Console' });
    await console.getByLabel('Method', { exact: true }).fill('ping');
    await button(console, 'Send').click();
    await expect(console).toContainText('"pong"');
    await openTab(page, 'Objects');
  });

  await test.step('revoking', async () => {
    await button(tab, 'Revoke').click();
    await answerDialog(page, 'It is held by 1 vat', 'Cancel');
    expect(await call(roots.alice, 'use')).toBe('pong');
    await button(tab, 'Revoke').click();
    await answerDialog(page, `Revoke ${MARKUP} ${purse}`, 'Revoke');
    await expect(button(tab, 'Revoke')).toBeDisabled();
    await expect(rows(tab).filter({ hasText: 'Purse' })).toContainText('revoked');
    await expect(call(roots.alice, 'use')).rejects.toThrow(/revoked/);
  });

  await test.step('a name alone keeps an object alive', async () => {
    await call(roots.alice, 'take', 'Ticket', 1);
    const ticket = await inspect(tab, 'Ticket');
    await addName(tab, 'ticket');
    await button(tab, 'Close').click();
    await button(tab, `ticket ${ticket}`).click();
    await kernel.terminateVat(ids.alice);
    await expect(reasons(tab)).toHaveText(['It has the pet name ticket']);
    await button(details(tab), 'Remove the name ticket').click();
    await answerDialog(page, 'Remove the name', 'Remove');
    await expect(button(tab, `ticket ${ticket}`)).toBeHidden();
    await expect(async () => {
      await kernel.collectGarbage();
      expect(await details(tab).innerText()).toContain('It has been collected');
    }).toPass();
  });

  await test.step('a reset drops what was chosen', async () => {
    await node(tab, 'mint').click();
    await kernel.reset();
    await expect(details(tab)).toBeHidden();
    await expect(button(tab, 'Show all')).toBeHidden();
    await expect(tab).toContainText('No vat is running');
  });
});
