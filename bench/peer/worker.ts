// ocap-kernel in a worker, on its SQLite store in the origin's private file system. The worker that
// it ships would wipe that store at each start, and log every crank.

import { VatWorkerClient } from '@metamask/kernel-browser-runtime';
import { makeSQLKernelDatabase } from '@metamask/kernel-store/sqlite/wasm';
import { Logger } from '@metamask/logger';
import { Kernel } from '@metamask/ocap-kernel';
import { MessagePortDuplexStream } from '@metamask/streams/browser';
import { createBirpc } from 'birpc';
import type { Driver } from '../side.ts';

async function open(): Promise<Kernel> {
  if (!crossOriginIsolated) throw new Error('without isolation, SQLite would keep nothing on disk');
  const logger = new Logger({ transports: [] });
  const workers = VatWorkerClient.make(globalThis, logger);
  void workers.start();
  // It must have a command stream, though nothing is ever sent on this one.
  const { port1, port2 } = new MessageChannel();
  const [commands] = await Promise.all(
    [port1, port2].map((port) => MessagePortDuplexStream.make(port)),
  );
  const database = await makeSQLKernelDatabase({
    dbFilename: `run-${location.search.slice(1)}.db`,
  });
  return Kernel.make(commands, workers, database, { logger });
}

const opened = open();

const driver: Driver = {
  launch: async (cluster) => (await (await opened).launchSubcluster(cluster)).slots[0],
  call: async (root, method, args) => (await opened).queueMessage(root, method, args),
  ready: async () => void (await opened),
};

const channel = new BroadcastChannel('driver');
createBirpc<object, Driver>(driver, {
  post: (message) => {
    channel.postMessage(message);
  },
  on: (listener) => {
    channel.onmessage = ({ data }) => {
      listener(data);
    };
  },
});
channel.postMessage('listening');
