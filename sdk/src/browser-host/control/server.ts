// The kernel's side of the control connections. Each is ended when its client goes away, so that
// the kernel lets go of that client's krefs.

import type { StartedKernel } from '../../host/start-kernel.ts';
import { readHandover, sendReceipt, type ReceivedHandover } from './handover.ts';
import { holdLock, whenReleased } from './liveness.ts';

/** Call this while the document loads: the browser holds messages back only until then. */
export function listenForClients(connect: StartedKernel['connect']): void {
  const kernelLock = holdLock();

  async function accept({ clientLock, kernelPort, receiptPort }: ReceivedHandover) {
    sendReceipt(receiptPort, { kernelLock: await kernelLock });
    const ending = new AbortController();
    connect(kernelPort, ending.signal);

    await whenReleased(clientLock);
    ending.abort();
    // Says for the client what it had no time to say. Relaying the port through a second channel
    // would allow the same, at the price of a hop and a copy for every message.
    kernelPort.dispatchEvent(new MessageEvent('message', { data: { stream: 'close' } }));
    kernelPort.close();
  }

  navigator.serviceWorker.addEventListener('message', (event) => void accept(readHandover(event)));
}
