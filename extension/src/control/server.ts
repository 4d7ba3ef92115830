// The kernel's side of the control connections. Each is ended when its client goes away, so that
// the kernel lets go of that client's krefs.

import { readHandover, sendReceipt, type ReceivedHandover } from './handover.ts';
import { holdLock, whenReleased } from './liveness.ts';

export interface ControlServer {
  /** Connects the clients that have been waiting, and all later ones. */
  serve(connect: (port: MessagePort) => void): void;
  /** Ends every connection with the cause, and refuses later ones with it. For good. */
  fail(cause: string): void;
}

/** Call this while the document loads: the browser holds messages back only until then. */
export function listenForClients(): ControlServer {
  const kernelLock = holdLock();
  const ports = new Set<MessagePort>();
  let connect: ((port: MessagePort) => void) | undefined;
  let failure: string | undefined;

  async function accept({ clientLock, kernelPort, receiptPort }: ReceivedHandover) {
    const receipt = { kernelLock: await kernelLock };
    sendReceipt(receiptPort, failure === undefined ? receipt : { failure });
    if (failure !== undefined) return;
    ports.add(kernelPort);
    connect?.(kernelPort);

    await whenReleased(clientLock);
    if (!ports.delete(kernelPort)) return;
    // Says for the client what it had no time to say. Relaying the port through a second channel
    // would allow the same, at the price of a hop and a copy for every message.
    kernelPort.dispatchEvent(new MessageEvent('message', { data: { stream: 'close' } }));
    kernelPort.close();
  }

  navigator.serviceWorker.addEventListener('message', (event) => void accept(readHandover(event)));

  return {
    serve(connectToKernel) {
      connect = connectToKernel;
      for (const port of ports) connect(port);
    },
    fail(cause) {
      failure ??= cause;
      for (const port of ports) {
        port.postMessage({ stream: 'error', reason: failure });
        port.close();
      }
      ports.clear();
    },
  };
}
