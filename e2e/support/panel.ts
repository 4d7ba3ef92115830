// What every spec of the panel needs.

import { AxeBuilder } from '@axe-core/playwright';
import { expect, type Locator, type Page } from '@playwright/test';

/** Gives the tab's panel. Hidden tabs stay in the page, so look for things within it. */
export async function openTab(page: Page, name: string): Promise<Locator> {
  await page.getByRole('tab', { name, exact: true }).click();
  const panel = page.getByRole('tabpanel', { name, exact: true });
  await expect(panel).toBeVisible();
  return panel;
}

/** axe-core finds nothing serious in what is on the screen, in either theme. */
export async function expectAccessible(page: Page): Promise<void> {
  for (const colorScheme of ['light', 'dark'] as const) {
    await page.emulateMedia({ colorScheme });
    // The other mode opens a page of its own to gather frames, and the panel has none.
    const axe = new AxeBuilder({ page }).setLegacyMode();
    // A theme changes only colours.
    if (colorScheme === 'dark') axe.withRules(['color-contrast', 'link-in-text-block']);
    const { violations } = await axe.analyze();
    const serious = violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .flatMap(({ id, nodes }) => nodes.map((node) => [id, node.html, node.failureSummary]));
    expect(serious, `accessibility faults in the ${colorScheme} theme`).toEqual([]);
  }
  await page.emulateMedia({ colorScheme: null });
}

/** Text that would add elements to the page if it were ever taken for HTML. */
export const MARKUP = '<img src=x><b>bold</b>';

export const button = (within: Page | Locator, name: string | RegExp): Locator =>
  within.getByRole('button', { name, exact: true });

export async function answerDialog(page: Page, says: string, choice: string): Promise<void> {
  const dialog = page.getByRole('alertdialog');
  await expect(dialog).toContainText(says);
  await button(dialog, choice).click();
  await expect(dialog).toBeHidden();
}

/** The row of the Clusters tab for a vat. */
export const vatRow = (page: Page, name: string): Locator =>
  page.getByRole('row').filter({ has: button(page, `Ping ${name}`) });

/** How the last launch or reload is going. */
export const launchStatus = (page: Page): Locator =>
  page.getByRole('status', { name: 'Launch' }).last();

export async function expectNothingRunning(page: Page): Promise<void> {
  await expect(page.getByRole('heading', { name: 'Welcome to Cooperage' })).toBeVisible();
}

/** Selects a button that opens the file chooser, and chooses files given by name and content. */
export async function chooseFiles(
  opener: Locator,
  files: Record<string, string | Buffer>,
): Promise<void> {
  const [chooser] = await Promise.all([opener.page().waitForEvent('filechooser'), opener.click()]);
  await chooser.setFiles(
    Object.entries(files).map(([name, content]) => ({
      name,
      mimeType: 'application/octet-stream',
      buffer: Buffer.from(content),
    })),
  );
}

/** Drags files from outside the browser onto `target`, and lets go. */
export async function dropFiles(target: Locator, files: Record<string, string>): Promise<void> {
  const dataTransfer = await target.page().evaluateHandle((entries) => {
    const transfer = new DataTransfer();
    for (const [name, text] of entries) transfer.items.add(new File([text], name));
    return transfer;
  }, Object.entries(files));
  await target.dispatchEvent('dragover', { dataTransfer });
  await target.dispatchEvent('drop', { dataTransfer });
}
