// The offscreen document: the kernel's home for as long as the browser runs. It gives the kernel
// what the browser has to offer, and decides nothing.

import init, { KernelHost } from '#kernel-wasm';
import { fetchBundle } from '../../sdk/src/host/fetch-bundle.ts';
import { browserHostCall } from '../../sdk/src/host/host-call-browser.ts';
import { logToConsole } from '../../sdk/src/host/log.ts';
import { startKernel } from '../../sdk/src/host/start-kernel.ts';
import { listenForClients } from './control/server.ts';
import { embedding } from './embedding.ts';
import { watchForTraps } from './traps.ts';
import { keepSandbox } from './workers/sandbox-keeper.ts';

type TransportScript = typeof import('./transport.ts');

function runKernel(): void {
  const wasmUrl = chrome.runtime.getURL('kernel.wasm');
  const kernel = startKernel({
    embedding,
    async open(platform, options) {
      await init({ module_or_path: wasmUrl });
      return KernelHost.open(platform, options);
    },
    platform: {
      startWorker: keepSandbox((cause) => {
        kernel.workersLost(cause);
      }),
      fetchBundle: (request) =>
        fetchBundle(request, {
          baseUrl: chrome.runtime.getURL(''),
          unreachableHint: 'or it is not on localhost and sends no CORS headers',
        }),
      async loadEngine() {
        const response = await fetch(chrome.runtime.getURL('snapshot-engine.json'));
        return new Uint8Array(await response.arrayBuffer());
      },
      hostCall: browserHostCall,
      async startTransport(settings, events) {
        const loaded = (await import(chrome.runtime.getURL('transport.js'))) as TransportScript;
        return loaded.startTransport(settings, events);
      },
      log: logToConsole,
    },
  });
  watchForTraps(wasmUrl, kernel.fail);
  listenForClients(kernel.connect);
}

// Opened in a tab, this page would be a second kernel, first in line for the store. The real
// offscreen document has no extension API but `runtime`.
if ('tabs' in chrome) location.replace('panel.html');
else runKernel();
