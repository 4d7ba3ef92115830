// The client's side of a control connection, and the globals through which a page or the service
// worker uses it.

import { makeControlClient, type ControlClient } from '../../client/index.ts';
import { withRecovery } from '../../host/recovery.ts';
import { messageOf, type Status } from '../../protocol/index.ts';
import { eraseStore } from './erase.ts';
import type { Receipt, SendHandover } from './handover.ts';
import { acquireLock, whenReleased } from './liveness.ts';
import { closeOffscreenDocument } from './offscreen-document.ts';

export interface ExtensionClient extends ControlClient {
  /** Ends the kernel, whatever its state, and starts a new one on what is stored. */
  restartKernel(): Promise<Status>;
}

/**
 * This timeout passes only if the service worker never starts, or is killed before it has passed
 * the ports on.
 */
const RECEIPT_TIMEOUT_MS = 30_000;

async function handOver(send: SendHandover, kernelPort: MessagePort, clientLock: string) {
  const receipts = new MessageChannel();
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    return await new Promise<Receipt>((resolve, reject) => {
      timer = setTimeout(resolve, RECEIPT_TIMEOUT_MS, {
        failure: `the service worker did not answer within ${String(RECEIPT_TIMEOUT_MS / 1000)} s`,
      } satisfies Receipt);
      receipts.port1.onmessage = ({ data }: MessageEvent<Receipt>) => {
        resolve(data);
      };
      send({ clientLock }, [kernelPort, receipts.port2]).catch(reject);
    });
  } finally {
    clearTimeout(timer);
    receipts.port1.close();
  }
}

/** Brings `kernelPort` to the kernel, and resolves with the cause when that kernel is gone. */
async function connect(send: SendHandover, kernelPort: MessagePort, ended: AbortSignal) {
  const receipt = await handOver(send, kernelPort, await acquireLock(ended));
  if ('failure' in receipt) return receipt.failure;
  await whenReleased(receipt.kernelLock, ended);
  return 'its offscreen document was closed';
}

/** Sets the globals `kernel`, `kslot`, `kunser` and `krefOf`. */
export function installControlClient(send: SendHandover): void {
  const client = makeControlClient((onLost, ended) => {
    const { port1, port2 } = new MessageChannel();
    void connect(send, port2, ended).catch(messageOf).then(onLost);
    return port1;
  });
  let restarting: Promise<Status> | undefined;

  async function restart({ erase }: { erase: boolean }): Promise<Status> {
    await (erase ? eraseStore() : closeOffscreenDocument());
    // This client may not have noticed yet that the old kernel is gone. Its next connection is what
    // starts the new kernel.
    client.disconnect();
    return client.getStatus();
  }

  const kernel: ExtensionClient = {
    ...withRecovery(client, restart),
    restartKernel: () =>
      (restarting ??= restart({ erase: false }).finally(() => (restarting = undefined))),
  };
  const { kslot, kunser, krefOf } = kernel;
  Object.assign(globalThis, { kernel, kslot, kunser, krefOf });
}
