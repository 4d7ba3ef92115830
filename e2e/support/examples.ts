// Launches one of the packaged examples as a user does, in the panel.

import { expect } from '@playwright/test';
import type { Client } from './client.ts';
import { button, launchStatus } from './panel.ts';

/** Gives the vats by name, and a check of what `bootstrap` answered. */
export async function launchExample({ page, kernel }: Client, name: string) {
  await button(page, `Open ${name}`).click();
  await button(page.getByRole('dialog'), 'Launch').click();
  const answer = launchStatus(page);
  // Waiting for either end makes a failure show its cause, and not a timeout.
  await expect(answer).toContainText(/Launched|Could not/);
  expect(await answer.textContent()).toMatch(/^Launched/);

  const { vats } = await kernel.getStatus();
  const vat = (vatName: string) => vats.find((it) => it.name === vatName)!;
  return {
    idOf: (vatName: string) => vat(vatName).id,
    rootOf: (vatName: string) => vat(vatName).rootKref,
    /** The panel shows these lines, in this order. */
    expectStory: async (...lines: string[]) => {
      const shown = (await answer.textContent()) ?? '';
      let from = 0;
      for (const line of lines) {
        expect(shown.slice(from)).toContain(line);
        from = shown.indexOf(line, from) + line.length;
      }
    },
  };
}
