// How a page's control port gets to the kernel: page, to service worker, to offscreen document.
// From then on it runs straight between the two, with no limit on a message's size, and does not
// need the service worker. Only the extension's own origin can post to its service worker.

/** Travels with two ports: the one for the kernel, and one for the `Receipt`. */
export interface Handover {
  /** Held by the client for as long as it uses the connection. */
  clientLock: string;
}

export type Receipt =
  /** Held by the offscreen document for as long as it lives. */
  { kernelLock: string } | { failure: string };

export type SendHandover = (handover: Handover, ports: MessagePort[]) => Promise<void>;

export interface ReceivedHandover extends Handover {
  kernelPort: MessagePort;
  receiptPort: MessagePort;
}

export function readHandover(
  event: Pick<MessageEvent<unknown>, 'data' | 'ports'>,
): ReceivedHandover {
  const { clientLock } = Object(event.data) as Partial<Handover>;
  const [kernelPort, receiptPort] = event.ports;
  if (typeof clientLock !== 'string' || !kernelPort || !receiptPort) {
    throw new Error('received a message that is not a request to connect to the kernel');
  }
  return { clientLock, kernelPort, receiptPort };
}

export function sendReceipt(receiptPort: MessagePort, receipt: Receipt): void {
  receiptPort.postMessage(receipt);
  receiptPort.close();
}
