// The messages between the offscreen document and the sandbox page. A vat's own traffic is not
// among them, because its port runs straight from the kernel to its worker.

/** The only message that is posted to the sandbox's window. It carries the port for all others. */
export interface SandboxSetup {
  workerSource: string;
}

/** A command for the worker with this id. `start` carries the worker's port. */
export type ToSandbox = { start: number } | { stop: number };

export interface WorkerFailure {
  id: number;
  cause: string;
}
