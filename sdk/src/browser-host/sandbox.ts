// The sandbox page: makes and ends the vats' workers, which inherit its CSP and its lack of an
// origin. It runs no vat code itself, and listens to nothing that a worker posts.

import type { SandboxSetup, ToSandbox, WorkerFailure } from './workers/protocol.ts';

function serve(commands: MessagePort, { workerSource }: SandboxSetup): void {
  const workerUrl = URL.createObjectURL(new Blob([workerSource], { type: 'text/javascript' }));
  const workers = new Map<number, Worker>();

  function stop(id: number): void {
    workers.get(id)?.terminate();
    workers.delete(id);
  }

  function fail(id: number, cause: string): void {
    stop(id);
    commands.postMessage({ id, cause } satisfies WorkerFailure);
  }

  function start(id: number, ports: readonly MessagePort[]): void {
    try {
      const worker = new Worker(workerUrl);
      workers.set(id, worker);
      worker.onerror = (event: Event) => {
        fail(id, event instanceof ErrorEvent ? event.message : 'its script could not be loaded');
      };
      worker.postMessage(null, [...ports]);
    } catch (error) {
      fail(id, String(error));
    }
  }

  commands.onmessage = ({ data, ports }: MessageEvent<ToSandbox>) => {
    if ('start' in data) start(data.start, ports);
    else stop(data.stop);
  };
}

/** Waits for the offscreen document's first message, and from then on obeys its commands. */
export function runSandbox(): void {
  onmessage = ({ source, data, ports: [commands] }: MessageEvent<SandboxSetup>) => {
    if (source !== parent || !commands) return;
    onmessage = null;
    serve(commands, data);
  };
}
