// The page that holds ocap-kernel's worker and an iframe for each vat, as its extension does.

import { makeIframeVatWorker, VatWorkerServer } from '@metamask/kernel-browser-runtime';
import { Logger } from '@metamask/logger';
import { initializeMessageChannel } from '@metamask/streams/browser';
import { createBirpc } from 'birpc';
import type { Driver } from '../side.ts';

const logger = new Logger({ transports: [] });
const makeVat = (id: string) =>
  makeIframeVatWorker({
    id,
    getPort: initializeMessageChannel,
    logger,
    iframeUri: 'vat/iframe.html',
  });

// The worker's own messages are the peer's protocol, so the driver has a channel apart.
const channel = new BroadcastChannel('driver');
const listening = new Promise((resolve) => {
  channel.addEventListener('message', resolve, { once: true });
});
void VatWorkerServer.make(
  new Worker(`worker.js${location.search}`, { type: 'module' }),
  makeVat,
  logger,
).start();

const driver = createBirpc<Driver>(
  {},
  {
    post: (message) =>
      void listening.then(() => {
        channel.postMessage(message);
      }),
    on: (listener) => {
      channel.onmessage = ({ data }) => {
        if (data !== 'listening') listener(data);
      };
    },
    timeout: 600_000,
  },
);

Object.assign(globalThis, { driver });
