// The service worker: starts the kernel's document, passes control ports on to it, and opens the
// panel. It keeps no state, so the browser may stop it at any time.

import { messageOf } from '../../sdk/src/client/error.ts';
import { installControlClient } from './control/client.ts';
import { readHandover, sendReceipt, type SendHandover } from './control/handover.ts';
import { ensureOffscreenDocument } from './offscreen-document.ts';

type ExtendableMessageEvent = MessageEvent<unknown> & { waitUntil(work: Promise<unknown>): void };

const sendToKernel: SendHandover = async (handover, ports) => {
  (await ensureOffscreenDocument()).postMessage(handover, ports);
};

function startKernel(): void {
  void ensureOffscreenDocument();
}

async function showPanel(): Promise<void> {
  const url = chrome.runtime.getURL('panel.html');
  const tabs = await chrome.runtime.getContexts({ contextTypes: ['TAB'] });
  const panel = tabs.find(({ documentUrl }) => documentUrl?.startsWith(url));
  if (panel) {
    await chrome.tabs.update(panel.tabId, { active: true });
    await chrome.windows.update(panel.windowId, { focused: true });
  } else {
    await chrome.tabs.create({ url });
  }
}

addEventListener('message', (event) => {
  const { clientLock, kernelPort, receiptPort } = readHandover(event);
  (event as ExtendableMessageEvent).waitUntil(
    sendToKernel({ clientLock }, [kernelPort, receiptPort]).catch((error: unknown) => {
      sendReceipt(receiptPort, { failure: messageOf(error) });
    }),
  );
});

chrome.action.onClicked.addListener(() => void showPanel());
chrome.runtime.onStartup.addListener(startKernel);
chrome.runtime.onInstalled.addListener(startKernel);
// Neither event fires when a disabled extension is enabled again.
startKernel();

installControlClient(sendToKernel);
