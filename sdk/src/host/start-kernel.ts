// Puts a kernel together from a host's platform and an embedder's choices, on any host. Clients may
// connect at once, and always get an answer, either from the kernel or on its behalf. After a
// failure the wasm instance is not called again, and its requests are not carried out.

import { makeControlClient, type ControlClient } from '../client/index.ts';
import { type KernelOptions, messageOf, type Service } from '../protocol/index.ts';
import {
  checkOptionNames,
  type Embedding,
  EMBEDDING_KEYS,
  type EmbeddingHost,
} from './embedding.ts';
import { endAsStopped, endWithFailure, serveFailure } from './failed-kernel.ts';
import { makeKernelFacet } from './kernel-facet.ts';
import type { Platform, WorkerHandle } from './platform.ts';
import { CRASH_CAUSES, withRecovery } from './recovery.ts';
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

/** The parts for a host whose wasm instance and workers are in another thread. */
export interface SupervisedParts {
  /**
   * Once `failed` fires, whatever `open` has started must end. If `erase` is true, all that is stored
   * must be deleted before the kernel reads it.
   */
  open: (
    platform: Pick<Platform, 'serviceCall' | 'panicked'>,
    options: KernelOptions,
    failed: AbortSignal,
    erase: boolean,
  ) => Promise<OpenKernel>;
  /** Whether `open` may be called again after a crash, so that a reset or an import can run. */
  canReopen?: boolean;
  log: Platform['log'];
  embedding: Embedding;
}

export interface StartedKernel extends EmbeddingHost {
  /** Makes another client in this thread, which holds krefs of its own. */
  makeClient: () => ControlClient;
  /** Serves one control client. `ended` fires once that client no longer uses the port. */
  connect: (port: MessagePort, ended: AbortSignal) => void;
  /** Reports that every worker died at once. The host must start later workers in a new process. */
  workersLost: (cause: string) => void;
  /** Reports that the wasm instance cannot be used again. Only the first cause is kept. */
  fail: (cause: string) => void;
  /**
   * Reports that the kernel is gone for good. Every port is closed, since an open one would keep a
   * Node process running.
   */
  retire: () => void;
}

export function superviseKernel(parts: SupervisedParts): StartedKernel {
  const { open, log, embedding, canReopen = false } = parts;
  const { setUp, kernelFacetLeaseMs, ...options } = embedding;
  const ports = new Set<MessagePort>();
  const registered: Service[] = [];
  /** This controller belongs to the current wasm instance, and is aborted when that fails. */
  let failing = new AbortController();
  let host: OpenKernel | undefined;
  let failure: string | undefined;
  let reviving: Promise<void> | undefined;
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
    const client = makeControlClient((_onLost, ended) => {
      const { port1, port2 } = new MessageChannel();
      connect(port2, ended);
      return port1;
    });
    return canReopen ? withRecovery(client, revive) : client;
  }

  const services = makeServices((service) => {
    registered.push(service);
    host?.registerService(service);
  });

  async function openInstance(erase: boolean): Promise<void> {
    const failed = failing.signal;
    const platform: Parameters<typeof open>[0] = {
      serviceCall(call) {
        failed.throwIfAborted();
        return services.call(call);
      },
      panicked(message) {
        if (!failed.aborted) fail(CRASH_CAUSES.panic + message);
      },
    };
    const announced = [...registered];
    const opened = await open(platform, { ...options, services: announced }, failed, erase);
    if (failed.aborted || isRetired) return;
    host = opened;
    for (const service of registered.slice(announced.length)) opened.registerService(service);
    for (const port of ports) opened.connect(port);
  }

  /**
   * Opens a new wasm instance after a crash. Like any reset, this keeps the embedder's services and
   * clients, and does not call `setUp`.
   */
  async function reopen(erase: boolean): Promise<void> {
    const cause = failure;
    if (cause === undefined || isRetired) return;
    // Each client connects again at its next call, which then waits for the new instance.
    for (const port of ports) endWithFailure(port, cause);
    ports.clear();
    [failure, failing] = [undefined, new AbortController()];
    try {
      await openInstance(erase);
    } catch (error) {
      // The kernel fails with the crash's own cause, so that the caller can try to recover again.
      fail(cause);
      throw error;
    }
  }

  function revive({ erase }: { erase: boolean }): Promise<void> {
    return (reviving ??= reopen(erase).finally(() => (reviving = undefined)));
  }

  const embeddingHost = { registerKernelServiceObject: services.register, kernel: makeClient() };

  async function boot(): Promise<void> {
    checkOptionNames('the embedding', embedding, EMBEDDING_KEYS);
    const facet = makeKernelFacet(makeClient, kernelFacetLeaseMs);
    services.register('kernelFacet', facet, { systemOnly: true });
    // `setUp` may be waiting for the kernel, so the kernel cannot wait for `setUp`.
    Promise.resolve(setUp?.(embeddingHost)).catch((error: unknown) => {
      log({ level: 'error', text: `the embedding's setUp failed: ${messageOf(error)}` });
    });
    await openInstance(false);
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

/**
 * Wraps a platform so that, once `failed` fires, its workers, host calls and transport are ended
 * and no more are begun.
 */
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
    async startTransport(settings, events) {
      const transport = await platform.startTransport(settings, {
        onPipe: (pipe) => (failed.aborted ? pipe.close() : events.onPipe(pipe)),
        onState: (state) => void (failed.aborted || events.onState(state)),
      });
      function stop(): Promise<void> {
        failed.removeEventListener('abort', onFailure);
        return transport.stop();
      }
      const onFailure = () => void stop();
      if (failed.aborted) onFailure();
      else failed.addEventListener('abort', onFailure);
      return { dial: (...attempt) => transport.dial(...attempt), stop };
    },
  };
}

/** Starts a kernel for a host whose wasm instance is in this thread. */
export function startKernel({ open, platform, embedding }: KernelParts): StartedKernel {
  return superviseKernel({
    embedding,
    log: (entry) => platform.log(entry),
    open: (added, options, failed) =>
      open({ ...untilFailure(platform, failed), ...added }, options),
  });
}
