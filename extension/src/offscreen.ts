// The offscreen document: the kernel's home for as long as the browser runs. It gives the kernel
// what the browser has to offer, and decides nothing.

import init, { KernelHost } from '#kernel-wasm';
import { messageOf } from '../../sdk/src/client/error.ts';
import { fetchBundle } from '../../sdk/src/host/fetch-bundle.ts';
import { logToConsole } from '../../sdk/src/host/log.ts';
import type { Platform } from '../../sdk/src/host/platform.ts';
import { listenForClients } from './control/server.ts';
import { openSandbox } from './workers/sandbox-frame.ts';
import { withSpareWorker } from './workers/spare.ts';

async function runKernel(): Promise<void> {
  const clients = listenForClients();
  const platform: Platform = {
    startWorker: withSpareWorker(openSandbox()),
    fetchBundle: (request) =>
      fetchBundle(request, {
        baseUrl: chrome.runtime.getURL(''),
        unreachableHint: 'or it is not on localhost and sends no CORS headers',
      }),
    hostCall: () => Promise.reject(new Error('this host offers no fetch or crypto.subtle to vats')),
    serviceCall: () => Promise.reject(new Error('this host offers no services')),
    log: logToConsole,
    panicked(message) {
      clients.fail(`it panicked: ${message}`);
    },
  };
  try {
    await init({ module_or_path: 'kernel.wasm' });
    const host = await KernelHost.open(platform, {});
    clients.serve((port) => {
      host.connect(port);
    });
  } catch (error) {
    clients.fail(`it could not start: ${messageOf(error)}`);
    throw error;
  }
}

// Opened in a tab, this page would be a second kernel, first in line for the store. The real
// offscreen document has no extension API but `runtime`.
if ('tabs' in chrome) location.replace('panel.html');
else void runKernel();
