// Reaches the targets that Playwright does not show as pages: the kernel's document and the workers.

import { expect } from '@playwright/test';
import type { ExtensionBrowser } from './browser.ts';

export interface ConsoleLine {
  /** As DevTools names it: `log`, `debug`, `info`, `warning` or `error`. */
  type: string;
  text: string;
}

/** A list that grows with what is written to the console of the kernel's document from now on. */
export async function watchKernelConsole(browser: ExtensionBrowser): Promise<ConsoleLine[]> {
  const { devtools } = browser;
  const findTarget = async () => {
    const { targetInfos } = await devtools.send('Target.getTargets');
    return targetInfos.find(({ url }) => url === browser.url('offscreen.html'));
  };
  await expect.poll(findTarget, "the kernel's document is there").toBeDefined();
  const { targetId } = (await findTarget())!;
  const { sessionId } = await devtools.send('Target.attachToTarget', { targetId, flatten: false });

  const lines: ConsoleLine[] = [];
  const enabled = new Promise<void>((resolve) => {
    devtools.on('Target.receivedMessageFromTarget', (event) => {
      if (event.sessionId !== sessionId) return;
      const { id, method, params } = JSON.parse(event.message);
      if (method === 'Runtime.consoleAPICalled') {
        lines.push({ type: params.type, text: params.args.at(-1)?.value });
      } else if (id === 1) {
        // What came before the answer is the console's history.
        lines.length = 0;
        resolve();
      }
    });
  });
  const message = JSON.stringify({ id: 1, method: 'Runtime.enable' });
  await devtools.send('Target.sendMessageToTarget', { sessionId, message });
  await enabled;
  return lines;
}

/** The vats' workers, and the spare one that the kernel keeps warm. */
export async function countWorkers({ devtools }: ExtensionBrowser): Promise<number> {
  const { targetInfos } = await devtools.send('Target.getTargets');
  return targetInfos.filter(({ type }) => type === 'worker').length;
}
