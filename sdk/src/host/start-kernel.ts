// Puts a kernel together from what a host offers and what an embedder decided, on any host.
// Clients may connect at once, and always get an answer: from the kernel, or in its place.
// After a failure nothing more is asked of the wasm instance, and nothing more is done for it.

import { messageOf } from '../client/error.ts';
import { makeControlClient, type ControlClient } from '../client/index.ts';
import type { KernelOptions, Service } from '../generated/kernel.ts';
import type { Embedding, EmbeddingHost } from './embedding.ts';
import { endAsStopped, endWithFailure, serveFailure } from './failed-kernel.ts';
import { makeKernelFacet } from './kernel-facet.ts';
import type { Platform, WorkerHandle } from './platform.ts';
import { makeServices } from './services.ts';

/** The part of kernel-wasm's `KernelHost` that is used here. */
export interface OpenKernel {
  connect(port: MessagePort): void;
  workersLost(cause: string): void;
  registerService(service: Service): void;
}

export interface KernelParts {
  open: (platform: Platform, options: KernelOptions) => Promise<OpenKernel>;
  platform: Omit<Platform, 'serviceCall' | 'panicked'>;
  embedding: Embedding;
}

/** For a host whose wasm instance, and the workers with it, are in another thread. */
export interface SupervisedParts {
  /** Once `failed` fires, whatever `open` has started must end. */
  open: (
    platform: Pick<Platform, 'serviceCall' | 'panicked'>,
    options: KernelOptions,
    failed: AbortSignal,
  ) => Promise<OpenKernel>;
  log: Platform['log'];
  embedding: Embedding;
}

export interface StartedKernel extends EmbeddingHost {
  /** Another client in this thread, which holds krefs of its own. */
  makeClient: () => ControlClient;
  /** Serves one control client. `ended` fires once that client no longer uses the port. */
  connect: (port: MessagePort, ended: AbortSignal) => void;
  /** Says that every worker died at once. Later ones must go to a new process. */
  workersLost: (cause: string) => void;
  /** Says that the wasm instance is beyond use. The first cause is the one that is kept. */
  fail: (cause: string) => void;
  /** Says that the kernel is gone for good. No port stays open, to keep a Node process alive. */
  retire: () => void;
}

export function superviseKernel({ open, log, embedding }: SupervisedParts): StartedKernel {
  const ports = new Set<MessagePort>();
  const unannounced: Service[] = [];
  const failing = new AbortController();
  let host: OpenKernel | undefined;
  let failure: string | undefined;
  let isRetired = false;

  function fail(cause: string): void {
    if (failure !== undefined || isRetired) return;
    failure = cause;
    const tell = host ? endWithFailure : serveFailure;
    host = undefined;
    for (const port of ports) tell(port, cause);
    failing.abort();
    log({ level: 'error', text: `the kernel has failed: ${cause}` });
  }

  function retire(): void {
    isRetired = true;
    host = undefined;
    for (const port of ports) endAsStopped(port);
  }

  function connect(port: MessagePort, ended: AbortSignal): void {
    ports.add(port);
    ended.addEventListener('abort', () => ports.delete(port));
    if (isRetired) endAsStopped(port);
    else if (failure !== undefined) serveFailure(port, failure);
    else host?.connect(port);
  }

  function makeClient(): ControlClient {
    return makeControlClient((_onLost, ended) => {
      const { port1, port2 } = new MessageChannel();
      connect(port2, ended);
      return port1;
    });
  }

  const services = makeServices((service) => {
    if (host) host.registerService(service);
    else unannounced.push(service);
  });

  const platform: Parameters<typeof open>[0] = {
    serviceCall(call) {
      failing.signal.throwIfAborted();
      return services.call(call);
    },
    panicked(message) {
      fail(`it panicked: ${message}`);
    },
  };

  const embeddingHost = { registerKernelServiceObject: services.register, kernel: makeClient() };

  async function boot(): Promise<void> {
    const { setUp, kernelFacetLeaseMs, ...options } = embedding;
    const facet = makeKernelFacet(makeClient, kernelFacetLeaseMs);
    services.register('kernelFacet', facet, { systemOnly: true });
    // It may be waiting for the kernel, so the kernel cannot wait for it.
    Promise.resolve(setUp?.(embeddingHost)).catch((error: unknown) => {
      log({ level: 'error', text: `the embedding's setUp failed: ${messageOf(error)}` });
    });
    const opened = await open(
      platform,
      { ...options, services: unannounced.splice(0) },
      failing.signal,
    );
    if (failure !== undefined) return;
    host = opened;
    for (const service of unannounced.splice(0)) opened.registerService(service);
    for (const port of ports) opened.connect(port);
  }

  boot().catch((error: unknown) => {
    fail(`it could not start: ${messageOf(error)}`);
  });

  return {
    ...embeddingHost,
    makeClient,
    connect,
    fail,
    retire,
    workersLost: (cause) => host?.workersLost(cause),
  };
}

/** Once `failed` fires, the workers and host calls under way are ended, and no more are begun. */
function untilFailure(platform: KernelParts['platform'], failed: AbortSignal): typeof platform {
  const workers = new Set<WorkerHandle>();
  failed.addEventListener('abort', () => {
    for (const worker of workers) {
      worker.port.close();
      worker.stop();
    }
  });
  return {
    ...platform,
    startWorker(onFailure) {
      failed.throwIfAborted();
      const started = platform.startWorker(onFailure);
      const worker: WorkerHandle = {
        port: started.port,
        stop() {
          if (workers.delete(worker)) started.stop();
        },
      };
      workers.add(worker);
      return worker;
    },
    hostCall: (call, signal) => platform.hostCall(call, AbortSignal.any([signal, failed])),
  };
}

/** For a host whose wasm instance is in this thread. */
export function startKernel({ open, platform, embedding }: KernelParts): StartedKernel {
  return superviseKernel({
    embedding,
    log: (entry) => platform.log(entry),
    open: (added, options, failed) =>
      open({ ...untilFailure(platform, failed), ...added }, options),
  });
}
