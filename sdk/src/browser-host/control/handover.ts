// A page's control port gets to the kernel by way of the service worker, which passes it to the
// offscreen document. From then on the port runs straight between the page and the document, with
// no limit on a message's size, and does not need the service worker. Only the extension's own
// origin can post to its service worker.

/** A request to connect. It travels with two ports: one for the kernel, one for the `Receipt`. */
export interface Handover {
  /** The name of a Web Lock that the client owns for as long as it uses the connection. */
  clientLock: string;
}

export type Receipt =
  /** `kernelLock` names a Web Lock that the offscreen document owns for as long as it lives. */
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
