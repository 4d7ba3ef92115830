// Starts workers in the sandbox page, from the offscreen document. Workers may be asked for at
// once: commands wait in their port until the page has loaded.

import { messageOf } from '../../../sdk/src/client/error.ts';
import type { Platform } from '../../../sdk/src/host/platform.ts';
import type { SandboxSetup, ToSandbox, WorkerFailure } from './protocol.ts';

export type StartWorker = Platform['startWorker'];

async function loadSandbox(commands: MessagePort): Promise<void> {
  const frame = document.createElement('iframe');
  const loaded = new Promise((resolve) => (frame.onload = resolve));
  frame.src = 'sandbox.html';
  document.body.append(frame);
  // The sandbox's CSP lets it fetch nothing, not even this.
  const setup: SandboxSetup = { workerSource: await (await fetch('vat-worker.js')).text() };
  await loaded;
  // A page with no origin cannot be named as the target.
  frame.contentWindow?.postMessage(setup, '*', [commands]);
}

/** A worker's `onFailure` is called at most once, and never after its `stop`. */
export function openSandbox(): StartWorker {
  const { port1: commands, port2 } = new MessageChannel();
  const failureHandlers = new Map<number, (cause: string) => void>();
  const loading = loadSandbox(port2);
  let nextId = 1;

  function fail({ id, cause }: WorkerFailure): void {
    const onFailure = failureHandlers.get(id);
    failureHandlers.delete(id);
    onFailure?.(cause);
  }

  commands.onmessage = ({ data }: MessageEvent<WorkerFailure>) => {
    fail(data);
  };

  return (onFailure) => {
    const id = nextId++;
    const { port1: port, port2: workerPort } = new MessageChannel();
    failureHandlers.set(id, onFailure);
    commands.postMessage({ start: id } satisfies ToSandbox, [workerPort]);
    loading.catch((error: unknown) => {
      fail({ id, cause: `the sandbox page could not be set up: ${messageOf(error)}` });
    });
    return {
      port,
      stop() {
        failureHandlers.delete(id);
        commands.postMessage({ stop: id } satisfies ToSandbox);
      },
    };
  };
}
