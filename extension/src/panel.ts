// The panel's entry point: sets the global `kernel`, then starts the Rust panel, which uses it.

import init from '#panel-wasm';
import { messageOf } from '../../sdk/src/client/error.ts';
import { installControlClient } from './control/client.ts';

installControlClient(async (handover, ports) => {
  const { active } = await navigator.serviceWorker.ready;
  if (!active) throw new Error("the extension's service worker is not installed");
  active.postMessage(handover, ports);
});

init({ module_or_path: 'panel.wasm' }).catch((error: unknown) => {
  document.body.textContent = `The panel could not start: ${messageOf(error)}`;
  throw error;
});
