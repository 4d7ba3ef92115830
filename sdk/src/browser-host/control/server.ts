// The kernel's side of the control connections. Each is ended when its client goes away, so that
// the kernel lets go of that client's krefs.

import type { StartedKernel } from '../../host/start-kernel.ts';
import { readHandover, sendReceipt, type ReceivedHandover } from './handover.ts';
import { acquireLock, whenReleased } from './liveness.ts';

/** Call this while the document loads: the browser queues messages for it only until then. */
export function listenForClients(connect: StartedKernel['connect']): void {
  const kernelLock = acquireLock();

  async function accept({ clientLock, kernelPort, receiptPort }: ReceivedHandover) {
    sendReceipt(receiptPort, { kernelLock: await kernelLock });
    const ending = new AbortController();
    connect(kernelPort, ending.signal);

    await whenReleased(clientLock);
    ending.abort();
    // The client had no time to close its stream, so the `close` frame is dispatched for it.
    // Relaying the port through a second channel would allow the same, at the price of a hop and a
    // copy for every message.
    kernelPort.dispatchEvent(new MessageEvent('message', { data: { stream: 'close' } }));
    kernelPort.close();
  }

  navigator.serviceWorker.addEventListener('message', (event) => void accept(readHandover(event)));
}
