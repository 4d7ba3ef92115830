// The tests' own browser, which starts with some of Chromium's features switched off.

import { DISABLED_FEATURES } from './support/browser-features.ts';
import { expect, test } from './support/index.ts';

test('every feature that Playwright switches off stays off', async ({ extension }) => {
  const { commandLine } = await extension.devtools.send('SystemInfo.getInfo');
  const [playwrights] = /(?<=--disable-features=)\S+/.exec(commandLine)!;
  expect(playwrights).not.toContain('WebUIOmniboxPopup');
  expect(DISABLED_FEATURES).toEqual(expect.arrayContaining(playwrights.split(',')));
});
