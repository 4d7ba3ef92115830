// What the offscreen document and the sandbox page say to each other. A vat's own traffic is not
// here: its port runs straight from the kernel to its worker.

/** The only window message. It carries the port that the rest travel on. */
export interface SandboxSetup {
  workerSource: string;
}

/** `start` carries the worker's port. */
export type ToSandbox = { start: number } | { stop: number };

export interface WorkerFailure {
  id: number;
  cause: string;
}
