// The panel, driven as a user drives it: by roles and labels. The control client only sets the
// scene and checks that the kernel agrees with the screen.

import type { Page } from '@playwright/test';
import { bundleText, expect, rootSource, test, writeSource } from './support/index.ts';

const GREETING = 'Bob thanks Alice for introducing Carol. Carol says hello to Alice.';
const MARKUP = '<img src=x><b>bold</b>';

const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
const tab = (page: Page, name: string) => page.getByRole('tab', { name });
const launcher = (page: Page) => page.getByRole('region', { name: 'Launch' });
const newestExchange = (page: Page) => page.getByRole('log').getByRole('article').first();
const vatRow = (page: Page, name: string) =>
  page.getByRole('row').filter({ has: button(page, `Ping ${name}`) });

async function launchDemo(page: Page): Promise<void> {
  await button(page, 'Launch demo').click();
  await expect(launcher(page).getByRole('status')).toContainText(GREETING);
}

async function submit(page: Page, method: string, args = ''): Promise<void> {
  await tab(page, 'Console').click();
  await page.getByLabel('Method').fill(method);
  await page.getByLabel('Arguments').fill(args);
  await button(page, 'Send').click();
}

/** Sends a message to the Console's target, and gives the place where its answer shows. */
async function send(page: Page, method: string, args = '') {
  const exchanges = page.locator('.exchange');
  const countBefore = await exchanges.count();
  await submit(page, method, args);
  await expect(exchanges).toHaveCount(countBefore + 1);
  return newestExchange(page).locator('.exchange-answer');
}

async function answerDialog(page: Page, says: string, choice: string): Promise<void> {
  const dialog = page.getByRole('alertdialog');
  await expect(dialog).toContainText(says);
  await dialog.getByRole('button', { name: choice }).click();
  await expect(dialog).toBeHidden();
}

async function launchUrl(page: Page, url: string): Promise<void> {
  await page.getByLabel('Cluster file URL').fill(url);
  await button(page, 'Launch from URL').click();
}

function choose(page: Page, files: Record<string, string>): Promise<void> {
  return page.getByLabel('Cluster file and its bundles').setInputFiles(
    Object.entries(files).map(([name, text]) => ({
      name,
      mimeType: 'application/octet-stream',
      buffer: Buffer.from(text),
    })),
  );
}

const bundleOf = (methods: string) => bundleText(writeSource(rootSource(methods)), 'iife');

/** A vat that names its bundle by a path, and one that names it through `bundles`. */
const TWO_VATS = JSON.stringify({
  bootstrap: 'first',
  vats: { first: { bundleSpec: './first.bundle' }, second: { bundleName: 'spare' } },
  bundles: { spare: { bundleSpec: 'lib/second.bundle' } },
});
const ASKS_SECOND = 'bootstrap: ({ second }) => E(second).word()';
const HAS_WORD = 'word: () => "from the second"';

// The page is opened before the last test's clusters are ended, and may still be showing them.
test.beforeEach(async ({ page }) => {
  await expect(page.getByText('Nothing is running')).toBeVisible();
});

test.describe('the demo', () => {
  test('is launched in one click, and answers', async ({ page }) => {
    await launchDemo(page);
    for (const name of ['alice', 'bob', 'carol']) {
      await expect(vatRow(page, name)).toContainText('running');
    }
    await expect(await send(page, 'hello')).toHaveText(`"${GREETING}"`);
    await expect(await send(page, 'count')).toHaveText('1');
    await expect(await send(page, 'count')).toHaveText('2');
  });

  test('carries on after the browser restarts', async ({ ownBrowser }) => {
    const before = await ownBrowser.start();
    await launchDemo(before.page);
    await expect(await send(before.page, 'count')).toHaveText('1');
    await ownBrowser.close();

    const { page } = await ownBrowser.start();
    await expect(vatRow(page, 'alice')).toContainText('running');
    await expect(await send(page, 'count')).toHaveText('2');
    await expect(await send(page, 'hello')).toHaveText(`"${GREETING}"`);
  });
});

test.describe('launching', () => {
  test('takes a cluster file with its bundles, and says what is missing', async ({ page }) => {
    const first = await bundleOf(ASKS_SECOND);
    const second = await bundleOf(HAS_WORD);
    const alert = page.getByRole('alert');

    await choose(page, { 'first.bundle': first });
    await expect(alert).toContainText('choose one cluster file');
    await choose(page, { 'two.json': '{"bootstrap":' });
    await expect(alert).toContainText(/^two\.json: .*line 1/);
    await choose(page, { 'two.json': TWO_VATS, 'first.bundle': first });
    await expect(alert).toContainText('bundle "spare": second.bundle was not chosen');
    await choose(page, { 'two.json': TWO_VATS, 'first.bundle': 'junk', 'second.bundle': second });
    await expect(alert).toContainText(/vat "first".*JSON/);

    await choose(page, { 'first.bundle': first, 'two.json': TWO_VATS, 'second.bundle': second });
    await expect(launcher(page).getByRole('status')).toContainText('"from the second"');
    await expect(alert).toBeHidden();
  });

  test('does not guess between two bundles with one file name', async ({ page }) => {
    const vats = { a: { bundleSpec: 'a/vat.bundle' }, b: { bundleSpec: 'b/vat.bundle' } };
    await choose(page, {
      'cluster.json': JSON.stringify({ bootstrap: 'a', vats }),
      'vat.bundle': await bundleOf(''),
    });
    await expect(page.getByRole('alert')).toContainText('have the same file name');
  });

  test('takes a URL, and finds bundles beside where it leads', async ({ page, bundles }) => {
    bundles.serve('app/first.bundle', await bundleOf(ASKS_SECOND));
    bundles.serve('app/lib/second.bundle', await bundleOf(HAS_WORD));
    const location = bundles.serve('app/cluster.json', TWO_VATS);
    const url = bundles.route('latest', (_, reply) => {
      reply.writeHead(302, { location }).end();
    });
    await launchUrl(page, url);
    await expect(launcher(page).getByRole('status')).toContainText('"from the second"');
  });

  test('names the cause when a URL is no good', async ({ page, bundles }) => {
    const alert = page.getByRole('alert');
    await launchUrl(page, 'cluster.json');
    await expect(alert).toHaveText('"cluster.json" is not an http or https URL');
    const url = bundles.url('absent.json');
    await launchUrl(page, url);
    await expect(alert).toHaveText(`${url}: the server answered 404 Not Found`);
    await bundles.stop();
    await launchUrl(page, url);
    await expect(alert).toContainText(`${url}: no answer`);
    await button(page, 'Dismiss').click();
    await expect(alert).toBeHidden();
  });
});

test.describe('the list of clusters', () => {
  test('pings and restarts a vat', async ({ page, kernel }) => {
    await launchDemo(page);
    const incarnation = async () =>
      (await kernel.getStatus()).vats.find(({ name }) => name === 'bob')!.incarnation;
    const before = await incarnation();
    const row = vatRow(page, 'bob');
    await button(page, 'Ping bob').click();
    await expect(row.getByRole('status')).toHaveText('pong');
    await button(page, 'Restart bob').click();
    await expect(row.getByRole('status')).toHaveText('restarted');
    expect(await incarnation()).toBe(before + 1);
    await expect(row.getByRole('cell').nth(1)).toHaveText(String(before + 1));
    await expect(await send(page, 'hello')).toHaveText(`"${GREETING}"`);
  });

  for (const { action, says, verb, left } of [
    { action: 'Terminate bob', says: 'Terminate bob', verb: 'Terminate', left: 2 },
    { action: 'Terminate cluster', says: '3 vats (alice, bob, carol)', verb: 'Terminate', left: 0 },
    { action: 'Reset kernel', says: '3 vats in 1 cluster', verb: 'Reset', left: 0 },
  ]) {
    test(`"${action}" asks first`, async ({ page, kernel }) => {
      await launchDemo(page);
      await button(page, action).click();
      await answerDialog(page, says, 'Cancel');
      await expect(button(page, action)).toBeFocused();
      await page.keyboard.press('Enter');
      await expect(button(page, 'Cancel')).toBeFocused();
      await page.keyboard.press('Escape');
      await expect(page.getByRole('alertdialog')).toBeHidden();
      expect((await kernel.getStatus()).vats).toHaveLength(3);

      await button(page, action).click();
      await answerDialog(page, says, verb);
      await expect(vatRow(page, 'bob')).toBeHidden();
      await expect(page.getByRole('rowheader')).toHaveCount(left);
      expect((await kernel.getStatus()).vats).toHaveLength(left);
    });
  }

  test("shows other clients' work, with names as text", async ({ page, extension, bundles }) => {
    const other = await extension.connect();
    await other.launch({ [MARKUP]: bundles.root() });
    await page.bringToFront();
    await expect(page.getByRole('rowheader')).toContainText(MARKUP);
    await expect(page.locator('main').locator('img, b')).toHaveCount(0);
  });
});

test.describe('the Console', () => {
  async function aimAtRoot(page: Page): Promise<void> {
    await vatRow(page, 'vat').locator('.reference').click();
    await expect(page.getByLabel('Method')).toBeFocused();
  }

  test('decodes answers, and keeps text as text', async ({ page, launch, bundles }) => {
    const methods = `
      echo: (value) => value,
      odd: () => [undefined, -5n, NaN, '$0', RangeError('far')],
      units: (text) => [...text].map((unit) => unit.charCodeAt(0))`;
    await launch({ vat: bundles.root(methods) });
    await aimAtRoot(page);
    await expect(await send(page, 'odd')).toHaveText(
      '[undefined, -5n, NaN, "$0", RangeError: far]',
    );
    await expect(
      await send(page, 'echo', JSON.stringify([{ a: [1, null], b: MARKUP }])),
    ).toHaveText(`{a: [1, null], b: "${MARKUP}"}`);
    await expect(page.locator('main').locator('img, b')).toHaveCount(0);
    await expect(await send(page, 'units', '["\\ud800\\u0000"]')).toHaveText('[55296, 0]');
    await expect(await send(page, 'echo', '["a\\ud800"]')).toHaveText('"a\ufffd"');
  });

  test('opens a large answer a page at a time', async ({ page, launch, bundles }) => {
    const methods = `
      list: () => Array.from({ length: 10000 }, (_, index) => index),
      text: () => 'x'.repeat(5000) + 'end'`;
    await launch({ vat: bundles.root(methods) });
    await aimAtRoot(page);
    const answer = await send(page, 'list');
    await button(page, '… 9900 more items').click();
    await expect(answer.getByRole('listitem').nth(199)).toHaveText('199: 199');
    await expect(answer.getByRole('listitem')).toHaveCount(201);
    await answer.getByRole('button', { expanded: true }).click();
    await expect(answer).toHaveText('[10000 items]');

    await send(page, 'text');
    await button(page, '… 3003 more bytes').click();
    await expect(answer).toHaveText(/^"x{5000}end"$/);
  });

  test('makes a reference in an answer the next target', async ({ page, launch, bundles }) => {
    const { roots } = await launch({
      vat: bundles.root('open: () => Far("Purse", { balance: () => 7 })'),
      other: bundles.root('who: () => "other"'),
    });
    await aimAtRoot(page);
    await (await send(page, 'open')).getByRole('button', { name: /^Purse ko\d+$/ }).click();
    await expect(await send(page, 'balance')).toHaveText('7');
    await page.getByLabel('Target').selectOption(roots.other);
    await expect(await send(page, 'who')).toHaveText('"other"');
    await page
      .getByRole('log')
      .getByRole('button', { name: `vat ${roots.vat}` })
      .click();
    await expect(page.getByLabel('Target')).toHaveValue(roots.vat);
  });

  test('shows rejections, and is not held up by silence', async ({ page, launch, bundles }) => {
    const methods = 'never: () => new Promise(() => {}), fail() { throw TypeError("no funds"); }';
    await launch({ vat: bundles.root(methods) });
    await aimAtRoot(page);
    await expect(await send(page, 'never')).toHaveText('waiting…');
    await expect(await send(page, 'fail')).toHaveText(/^Rejected\s*TypeError: no funds$/);
    await button(page, 'Clear').click();
    await expect(page.getByRole('article')).toHaveCount(0);
  });

  test('refuses a bad message, and keeps what was typed', async ({ page }) => {
    const alert = page.getByRole('alert');
    await submit(page, 'hello');
    await expect(alert).toContainText('Launch a cluster first');
    await tab(page, 'Clusters').click();
    await launchDemo(page);
    await submit(page, ' ');
    await expect(alert).toHaveText('Name the method to call.');
    for (const args of ['[1,', '{"a":1}']) {
      await submit(page, 'hello', args);
      await expect(alert).toContainText('must be a JSON array');
      await expect(page.getByLabel('Arguments')).toHaveValue(args);
    }
    await expect(page.getByRole('article')).toHaveCount(0);
    await expect(await send(page, 'count')).toHaveText('1');
    await expect(alert).toBeHidden();
  });
});

test.describe('the frame', () => {
  test('moves between tabs by keyboard, and keeps the tab on reload', async ({ page }) => {
    const selected = page.getByRole('tab', { selected: true });
    await tab(page, 'Clusters').focus();
    await page.keyboard.press('ArrowLeft');
    await expect(page.getByRole('tab').last()).toBeFocused();
    await expect(selected).toBeFocused();
    await page.keyboard.press('Home');
    await expect(page.getByRole('tabpanel')).toHaveAccessibleName('Clusters');
    await tab(page, 'Console').click();
    await page.reload();
    await expect(selected).toHaveText('Console');
  });

  test('fits a window 400 px wide', async ({ extension }) => {
    const { page } = await extension.connect();
    await page.setViewportSize({ width: 400, height: 700 });
    await launchDemo(page);
    await expect(await send(page, 'friends')).toContainText('carol');
    for (const each of await page.getByRole('tab').all()) {
      await each.click();
      for (const control of await page.getByRole('tabpanel').getByRole('button').all()) {
        const { x, width } = (await control.boundingBox())!;
        expect(x).toBeGreaterThanOrEqual(0);
        expect(x + width).toBeLessThanOrEqual(400);
      }
    }
  });
});

test.describe('a stopped kernel', () => {
  test.use({ breaksKernel: true });

  test('is shown as such', async ({ page, kernel }) => {
    await expect(page.getByRole('contentinfo')).toContainText('Kernel running');
    await kernel.stop();
    await expect(page.getByRole('alert')).toHaveText('The kernel has been stopped.');
  });
});
