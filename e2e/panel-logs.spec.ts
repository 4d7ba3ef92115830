// The Logs tab, driven as a user drives it. The control client only makes the vats write.

import type { Page } from '@playwright/test';
import { expect, test } from './support/index.ts';
import { expectAccessible, MARKUP, openTab } from './support/panel.ts';

const TALKER = `
  say(level, text) { console[level](text); },
  count(from, to) { for (let n = from; n <= to; n += 1) console.log('line ' + n + '.'); },
  forget() { (async function carelessly() { throw RangeError('nobody caught me'); })(); },
  flood() {
    for (let n = 0; n < 200; n += 1) console.log('flood '.repeat(20));
    void E(vats.sink).bounce(vats.flooder);
  },
  bounce(flooder) { void E(flooder).flood(); }`;

async function openLogs(page: Page) {
  const tab = await openTab(page, 'Logs');
  const list = tab.getByRole('log');
  return {
    tab,
    list,
    lines: list.getByRole('listitem'),
    press: (name: string | RegExp) => tab.getByRole('button', { name }).click(),
    search: tab.getByLabel('Search logs'),
  };
}

test('lines are filtered, unfolded, followed and cleared', async ({
  page,
  bundles,
  launch,
  call,
}) => {
  const { ids, roots } = await launch({ alice: bundles.root(TALKER), bob: bundles.root(TALKER) });
  const { tab, list, lines, press, search } = await openLogs(page);
  await expect(tab).toContainText('No log lines');

  await call(roots.alice, 'say', 'debug', 'a detail');
  await call(roots.bob, 'say', 'info', MARKUP);
  await call(roots.alice, 'say', 'warn', `${'long '.repeat(500)}ending`);
  await call(roots.bob, 'forget');
  await expect(lines).toHaveText([
    /alice.*debug.*a detail/,
    /bob.*info.*<img src=x><b>bold<\/b>/,
    /alice.*warn.*long/,
    /bob.*error.*Unhandled rejection: RangeError: nobody caught me\s+at .*carelessly/,
  ]);
  await expect(tab.locator('img, b')).toHaveCount(0);
  await expectAccessible(page);
  await expect(list).not.toContainText('ending');
  await press('Show all');
  await expect(list).toContainText('ending');

  await tab.getByLabel('Log level').selectOption('Warnings and errors');
  await expect(lines).toHaveText([/long/, /nobody/]);
  await tab.getByLabel('Logs of vat').selectOption(ids.bob);
  await expect(lines).toHaveText([/nobody/]);
  await search.fill('DETAIL');
  await expect(tab).toContainText('No line matches');
  await tab.getByLabel('Logs of vat').selectOption('All vats');
  await tab.getByLabel('Log level').selectOption('All levels');
  await expect(lines).toHaveText([/a detail/]);
  await search.clear();
  await press('Clear');
  await expect(tab).toContainText('No log lines');

  const line = (number: number) => lines.filter({ hasText: `line ${String(number)}.` });
  await call(roots.alice, 'count', 1, 400);
  await expect(line(400)).toBeInViewport();
  await expect(lines).toHaveCount(300);
  await list.press('Home');
  await expect(tab.getByRole('button', { name: 'Show earlier lines (100)' })).toBeInViewport({
    ratio: 1,
  });
  await call(roots.alice, 'count', 401, 450);
  await expect(tab.getByRole('button', { name: 'Jump to new lines' })).toBeVisible();
  await press('Show earlier lines (100)');
  await expect(lines).toHaveCount(400);
  await expect(line(101)).toBeInViewport();
  await press('Jump to new lines');
  await expect(line(450)).toBeInViewport();
  await expect(lines).toHaveCount(300);
});

test('a flood holds up neither the kernel nor the panel, and spares the lines of others', async ({
  page,
  kernel,
  bundles,
  launch,
  call,
}) => {
  const talker = bundles.root(TALKER);
  const { ids, roots } = await launch({ flooder: talker, sink: talker, quiet: talker });
  const { tab, lines, search } = await openLogs(page);
  await call(roots.quiet, 'say', 'log', 'before the flood');
  await call(roots.flooder, 'flood');

  await search.fill('logging too fast');
  await expect(lines.nth(1)).toContainText('flooder');
  await search.clear();
  await expect(lines).toHaveCount(300);
  expect(await kernel.pingVat(ids.quiet)).toBe('pong');
  await call(roots.quiet, 'say', 'log', 'during the flood');
  await tab.getByLabel('Logs of vat').selectOption(ids.quiet);
  await expect(lines).toHaveText([/before the flood/, /during the flood/]);
});
