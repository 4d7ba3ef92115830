// What an open panel costs the kernel: the same work with each busy tab showing, and with none.

import { prepareRate } from './compare.ts';
import { figure, inTurns, median, row, spread, table } from './report.ts';
import type { Cooperage } from './sides/cooperage.ts';

const TABS = [undefined, 'Clusters', 'Objects', 'Trace', 'Storage'];

export async function panel(side: Cooperage): Promise<void> {
  table(
    'With the panel open',
    'Tab',
    'Sequential round trips a second',
    'Of the rate with no panel',
  );
  const { root } = await side.launch(2);
  const measure = await prepareRate(side, root, 'sequential', [3000, 'echo']);
  const samples = await inTurns(TABS, 5, async (tab) => {
    const close = tab === undefined ? undefined : await side.openPanel(tab);
    // The first run takes in the page's loading.
    await side.time(root, 'sequential', [1000, 'echo']);
    const rate = await measure();
    await close?.();
    return rate;
  });
  for (const [index, rates] of samples.entries()) {
    row(TABS[index] ?? 'None', spread(rates), figure(median(rates) / median(samples[0] ?? [])));
  }
  await side.clear();
}
