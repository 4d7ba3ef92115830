// Lets a page of the extension, such as the panel, control the kernel.

import { installControlClient } from './control/client.ts';

export type { ExtensionClient } from './control/client.ts';

/** Sets the globals `kernel`, `kslot`, `kunser` and `krefOf`. The first call to `kernel` connects. */
export function installPageClient(): void {
  installControlClient(async (handover, ports) => {
    const { active } = await navigator.serviceWorker.ready;
    if (!active) throw new Error("the extension's service worker is not installed");
    active.postMessage(handover, ports);
  });
}
