// Cooperage as it is shipped. It is driven from its service worker, so that no panel is open.

import { launchExtension } from '../../sdk/src/tools/launcher/index.ts';
import type { ControlClient } from '../../sdk/src/client/index.ts';
import { EXTENSION_DIR } from '../../scripts/lib/paths.ts';
import type { Driver, Side } from '../side.ts';
import { drive, type Realm } from './drive.ts';

declare const kernel: ControlClient;

export interface Cooperage extends Side {
  /** Has the global `kernel`. */
  realm: Realm;
  /** With no root, the first answer is the kernel's own. */
  timeRestart(root?: string): Promise<number>;
  /** Opens a tab of the panel, recording if it is Trace, and gives what closes it. */
  openPanel(tab: string): Promise<() => Promise<void>>;
}

function installDriver(): void {
  const driver: Driver = {
    launch: async (cluster) => (await kernel.launchSubcluster(cluster)).rootKref,
    call: (root, method, args) => kernel.queueMessage(root, method, args),
    ready: () => kernel.getStatus(),
  };
  Object.assign(globalThis, { driver });
}

async function timeRestart(root?: string): Promise<number> {
  await kernel.stop();
  kernel.disconnect();
  await chrome.offscreen.closeDocument();
  const beganMs = performance.now();
  await (root ? kernel.queueMessage(root, 'read', []) : kernel.listNames());
  return performance.now() - beganMs;
}

export async function openCooperage(profileDir: string, bundleSpec: string): Promise<Cooperage> {
  const { context, extensionId } = await launchExtension({
    extensionDir: EXTENSION_DIR,
    profileDir,
  });
  const [realm] = context.serviceWorkers();
  if (!realm) throw new Error('the extension has no service worker');
  // tsx names functions through a helper of its own, which has to exist where they are sent.
  await realm.evaluate('globalThis.__name = (value) => value');
  await realm.evaluate(installDriver);
  return {
    ...drive(context, realm, bundleSpec),
    name: 'Cooperage',
    clear: () => realm.evaluate(() => kernel.reset()),
    realm,
    timeRestart: (root) => realm.evaluate(timeRestart, root),
    async openPanel(tab) {
      const page = await context.newPage();
      await page.goto(`chrome-extension://${extensionId}/panel.html`);
      await page.getByRole('tab', { name: tab }).click();
      if (tab === 'Trace') await page.getByRole('button', { name: 'Record', exact: true }).click();
      return () => page.close();
    },
  };
}
