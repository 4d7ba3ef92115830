// The frame around the panel's tabs: the first visit, themes, the keyboard, a narrow window, and a
// kernel that is not well.

import type { Page } from '@playwright/test';
import { expect, test } from './support/index.ts';
import { button, expectAccessible, launchStatus, openTab, vatRow } from './support/panel.ts';

const selectedTab = (page: Page) => page.getByRole('tab', { selected: true });

test('the first visit explains itself and runs the demo in one click, at 400 px', async ({
  extension,
}) => {
  const { page } = await extension.connect();
  await page.setViewportSize({ width: 400, height: 700 });
  async function expectToFit(): Promise<void> {
    const outside = await page.locator('button, input, textarea').evaluateAll((controls) =>
      controls
        .filter((control) => !control.closest('.editor'))
        .filter((control) => control.getBoundingClientRect().right > innerWidth)
        .map((control) => control.outerHTML),
    );
    expect(outside).toEqual([]);
  }

  await expect(page.getByRole('region', { name: 'Welcome' })).toContainText('Each is a vat');
  await expectToFit();
  await expectAccessible(page);
  await button(page, 'Launch demo').click();
  await expect(launchStatus(page)).toContainText('Bob thanks Alice for introducing Carol.');
  await expect(vatRow(page, 'carol')).toContainText('running');
  await expect(page.getByRole('contentinfo')).toContainText('3 vats');
  await expectToFit();
  await expectAccessible(page);
  for (const opener of ['Open editor', 'Upgrade bob', 'Terminate bob']) {
    await button(page, opener).click();
    await expect(button(page, 'Cancel')).toBeInViewport({ ratio: 1 });
    await expectToFit();
    await page.keyboard.press('Escape');
  }
});

test("the theme is the system's until another is chosen, which lasts", async ({ page }) => {
  const body = page.locator('body');
  const [light, dark] = ['rgb(255, 255, 255)', 'rgb(30, 31, 34)'];
  await page.emulateMedia({ colorScheme: 'dark' });
  await expect(body).toHaveCSS('background-color', dark);
  await button(page, 'Theme: system').click();
  await expect(body).toHaveCSS('background-color', light);
  await button(page, 'Theme: light').click();
  await page.emulateMedia({ colorScheme: 'light' });
  await page.reload();
  await expect(body).toHaveCSS('background-color', dark);
  await button(page, 'Theme: dark').click();
  await expect(body).toHaveCSS('background-color', light);
  await page.emulateMedia({ colorScheme: null });
});

test('the keyboard moves between tabs, and a reload keeps the tab', async ({ page }) => {
  await page.keyboard.press('Tab');
  for (const [key, name] of [
    ['ArrowLeft', 'Storage'],
    ['ArrowRight', 'Clusters'],
    ['End', 'Storage'],
    ['Home', 'Clusters'],
  ] as const) {
    await page.keyboard.press(key);
    await expect(page.getByRole('tabpanel')).toHaveAccessibleName(name);
    await expect(selectedTab(page)).toBeFocused();
  }

  await button(page, 'Open editor').press('Enter');
  await page.getByRole('textbox', { name: 'Cluster file', exact: true }).press('Control+]');
  await button(page, 'Cancel').press('Enter');
  await expect(selectedTab(page)).toHaveText('Clusters');
  await page.keyboard.press('Control+]');
  await expect(selectedTab(page)).toHaveText('Objects');
  await page.reload();
  await expect(selectedTab(page)).toHaveText('Objects');
  await page.keyboard.press('Control+[');
  await expect(selectedTab(page)).toHaveText('Clusters');
});

test('the shortcuts work from the moment that the tabs are drawn', async ({ extension }) => {
  const page = await extension.context.newPage();
  await page.addInitScript(() => {
    // Rendering then seems slow, so Yew lets the browser in between drawing and its effects.
    const { now } = Date;
    let aheadMs = 0;
    Date.now = () => now() + (aheadMs += 20);
    new MutationObserver((_changes, observer) => {
      if (!document.querySelector('[role=tablist]')) return;
      observer.disconnect();
      Date.now = now;
      document.dispatchEvent(new KeyboardEvent('keydown', { key: ']', ctrlKey: true }));
    }).observe(document, { childList: true, subtree: true });
  });
  await extension.connect(page);
  await expect(selectedTab(page)).toHaveText('Objects');
});

test('what is typed while the panel is still connecting is kept', async ({ extension }) => {
  const page = await extension.context.newPage();
  // The panel reaches the kernel through the service worker, which it is made to wait for.
  await page.addInitScript(() => {
    const { ready } = navigator.serviceWorker;
    const released = new Promise((resolve) => addEventListener('release', resolve));
    Object.defineProperty(navigator.serviceWorker, 'ready', { value: released.then(() => ready) });
  });
  await extension.connect(page);
  const method = (await openTab(page, 'Console')).getByRole('textbox', { name: 'Method' });
  await method.fill('hello');
  await expect(page.getByRole('contentinfo')).toContainText('Connecting…');

  await page.evaluate(() => dispatchEvent(new Event('release')));
  await expect(page.getByRole('contentinfo')).toContainText('Kernel running');
  await expect(method).toBeFocused();
  await expect(method).toHaveValue('hello');
});

test('a kernel that is lost or stopped is shown as such, and comes back', async ({
  page,
  kernel,
  launch,
  bundles,
}) => {
  await launch({ vat: bundles.root() });
  const incarnation = vatRow(page, 'vat').locator('[data-label="Incarnation"]');
  await expect(incarnation).toHaveText('0');

  // The panel may reconnect sooner than a test can look, so the page notes what it showed.
  const shown = await page.evaluate(async () => {
    const alert = new Promise<string>((resolve) => {
      new MutationObserver(() => {
        const text = document.querySelector('.health')?.textContent;
        if (text) resolve(text);
      }).observe(document.body, { childList: true, subtree: true });
    });
    await chrome.offscreen.closeDocument();
    return alert;
  });
  expect(shown).toMatch(/cannot be reached.*offscreen document was closed.*Reconnecting/);
  await expect(incarnation).toHaveText('1');
  await expect(page.getByRole('alert')).toBeHidden();

  await kernel.stop();
  await expect(page.getByRole('alert')).toHaveText('The kernel has been stopped.');
  await expect(page.getByRole('contentinfo')).toContainText('Kernel stopped');
  await expectAccessible(page);
  await button(page, 'Restart kernel').click();
  await expect(incarnation).toHaveText('2');
  await expect(page.getByRole('contentinfo')).toContainText('Kernel running');
});
