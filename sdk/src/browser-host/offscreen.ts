// Runs the kernel in the offscreen document, which lasts for as long as the browser runs. This
// module gives the kernel its `Platform`, made from the browser's APIs.

import init, { KernelHost } from '#kernel-wasm';
import type { Embedding } from '../host/embedding.ts';
import { fetchBundle } from '../host/fetch-bundle.ts';
import { logToConsole } from '../host/log.ts';
import { startKernel } from '../host/start-kernel.ts';
import { listenForClients } from './control/server.ts';
import { browserHostCall } from './kernel/host-call.ts';
import { watchForTraps } from './kernel/traps.ts';
import { keepSandbox } from './workers/sandbox-keeper.ts';

type TransportScript = typeof import('./transport.ts');

/** Call this while the offscreen document loads, so that no client's request to connect is lost. */
export function runKernel(embedding: Embedding): void {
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

/** The browser gives an offscreen document no extension API but `runtime`. A tab has them all. */
export const isOffscreenDocument = (): boolean => !('tabs' in chrome);
