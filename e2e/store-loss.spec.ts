// A store that the browser has lost is not taken for a first visit. The damage is real: it is done
// to the files of the browser's profile.

import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { ExtensionBrowser } from './support/browser.ts';
import { expect, failureOf, test } from './support/index.ts';
import { answerDialog, button, expectAccessible } from './support/panel.ts';
import { counterSource } from './support/vats.ts';

const folderOf = ({ profileDir }: ExtensionBrowser) =>
  path.join(profileDir, 'Default', 'IndexedDB');

function filesOf(browser: ExtensionBrowser, pattern: RegExp): string[] {
  const names = readdirSync(folderOf(browser), { recursive: true, encoding: 'utf8' });
  const files = names.map((name) => path.join(folderOf(browser), name));
  const found = files.filter((file) => pattern.test(file) && statSync(file).isFile());
  expect(found).not.toEqual([]);
  return found;
}

function flipByte(browser: ExtensionBrowser, pattern: RegExp, at: number): void {
  for (const file of filesOf(browser, pattern)) {
    const bytes = readFileSync(file);
    writeFileSync(file, bytes.fill(bytes[at]! ^ 1, at, at + 1));
  }
}

const lost = (cause: string) => ({ code: 'DAMAGED', message: expect.stringContaining(cause) });

test('a lost engine is replaced, and a store that is thrown away fails the kernel until an import', async ({
  ownBrowser,
  bundles,
}) => {
  let client = await ownBrowser.start();
  const bundleSpec = bundles.inline(counterSource());
  const { rootKref } = await client.launch({
    counter: { bundleSpec, creationOptions: { engine: 'snapshot' } },
  });
  await client.call(rootKref, 'bump');
  await client.kernel.stop();
  // Chromium keeps each large value in a file of its own, and the engine's is the largest.
  const [engine] = filesOf(ownBrowser, /\.blob\b/).sort(
    (a, b) => statSync(b).size - statSync(a).size,
  );
  rmSync(engine!);
  await client.page.evaluate('kernel.restartKernel()');
  expect(await client.call(rootKref, 'count'), "the host's engine takes its place").toBe(1);
  const exported = await client.kernel.exportState();
  expect(exported.omitted).toBeUndefined();
  await ownBrowser.close();
  flipByte(ownBrowser, /\d\.log$/, 0);

  const failed = { state: 'failed', cause: lost("found the kernel's database corrupt") };
  client = await ownBrowser.start();
  expect(await client.kernel.getStatus()).toMatchObject(failed);
  await ownBrowser.kill();

  client = await ownBrowser.start();
  expect(await client.kernel.getStatus()).toMatchObject(failed);
  expect(await failureOf(client.launch({ other: bundles.root() }))).toEqual(failed.cause);
  await expect(client.page.getByRole('alert').first()).toContainText('import an export or reset');
  await expectAccessible(client.page);
  await client.kernel.importState(exported);
  expect(await client.call(rootKref, 'bump')).toBe(2);
});

test('a store that will not open, or is gone without a word, fails the kernel until a reset', async ({
  ownBrowser,
  bundles,
}) => {
  await (await ownBrowser.start()).launch({ counter: bundles.root() });
  await ownBrowser.close();
  flipByte(ownBrowser, /CURRENT$/, 12);
  const { cause } = await (await ownBrowser.start()).kernel.getStatus();
  expect(cause?.message).toContain('out of the IndexedDB folder');
  await ownBrowser.close();
  rmSync(folderOf(ownBrowser), { recursive: true });

  const { kernel, page } = await ownBrowser.start();
  expect(await kernel.getStatus()).toMatchObject({ state: 'failed', cause: lost('has gone') });
  await button(page, 'Go to Storage').click();
  await button(page, 'Reset…').click();
  await answerDialog(page, 'This deletes every vat', 'Reset');
  await expect(page.getByText('Kernel running')).toBeVisible();
  expect(await page.evaluate('kernel.restartKernel()')).toMatchObject({ state: 'running' });
});
