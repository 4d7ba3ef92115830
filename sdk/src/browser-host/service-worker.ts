// The service worker's part of the browser host: it starts the offscreen document and passes control
// ports on to it. It keeps no state, so the browser may stop it at any time.

import { messageOf } from '../protocol/index.ts';
import { installControlClient } from './control/client.ts';
import { readHandover, sendReceipt, type SendHandover } from './control/handover.ts';
import { ensureOffscreenDocument } from './control/offscreen-document.ts';

type ExtendableMessageEvent = MessageEvent<unknown> & { waitUntil(work: Promise<unknown>): void };

const sendToKernel: SendHandover = async (handover, ports) => {
  (await ensureOffscreenDocument()).postMessage(handover, ports);
};

function startKernel(): void {
  void ensureOffscreenDocument();
}

/** Call this as the service worker loads: the browser starts it only for listeners added then. */
export function runServiceWorker(): void {
  addEventListener('message', (event) => {
    const { clientLock, kernelPort, receiptPort } = readHandover(event);
    (event as ExtendableMessageEvent).waitUntil(
      sendToKernel({ clientLock }, [kernelPort, receiptPort]).catch((error: unknown) => {
        sendReceipt(receiptPort, { failure: messageOf(error) });
      }),
    );
  });

  chrome.runtime.onStartup.addListener(startKernel);
  chrome.runtime.onInstalled.addListener(startKernel);
  // Neither event fires when a disabled extension is enabled again.
  startKernel();

  installControlClient(sendToKernel);
}
