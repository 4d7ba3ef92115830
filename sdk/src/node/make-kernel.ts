// `makeKernel`: a kernel with its storage and threads, behind the control client. However the
// kernel ends, its threads end and its storage is given up, so the process is free to exit.

import { invalidArgument, KernelError } from '../client/error.ts';
import type { ControlClient } from '../client/index.ts';
import type { ErrorCode, LogEntry } from '../generated/kernel.ts';
import type { Embedding } from '../host/embedding.ts';
import { emptyStatus } from '../host/failed-kernel.ts';
import { logToConsole } from '../host/log.ts';
import type { RegisterService } from '../host/services.ts';
import { superviseKernel } from '../host/start-kernel.ts';
import { type KernelThread, startKernelThread } from './kernel-thread.ts';
import { loadBundle } from './load-bundle.ts';
import { IN_MEMORY, openStorage, type Storage } from './storage.ts';

interface HostOptions {
  /** The SQLite file, made if it is missing. `':memory:'`, the default, keeps nothing. */
  dbFilename: string;
  /** Whether to erase all that the database holds before starting. */
  resetStorage: boolean;
  /** The BIP39 phrase of the kernel's identity towards other kernels. It is never logged. */
  mnemonic?: string;
  /** The memory that each vat may use: 512 MiB unless set, and at least 32 MiB. */
  vatMemoryBytes: number;
  /** Takes the kernel's and the vats' log entries, which otherwise go to the console. */
  log: (entry: LogEntry) => void;
}

export interface NodeKernelOptions extends Embedding, Partial<HostOptions> {}

export interface NodeKernel extends ControlClient {
  registerKernelServiceObject: RegisterService;
}

const DEFAULT_VAT_MEMORY_BYTES = 512 * 2 ** 20;
const LEAST_VAT_MEMORY_BYTES = 32 * 2 ** 20;

/** No message quotes a value, since one of them is a secret. The kernel checks the embedding. */
function readOptions(options: NodeKernelOptions): [HostOptions, Embedding] {
  function check(isValid: boolean, rule: string): void {
    if (!isValid) throw invalidArgument(`makeKernel: ${rule}`);
  }
  check(typeof options === 'object' && options !== null, 'the options must be an object');
  const {
    dbFilename = IN_MEMORY,
    resetStorage = false,
    mnemonic,
    vatMemoryBytes = DEFAULT_VAT_MEMORY_BYTES,
    log = logToConsole,
    ...embedding
  } = options;
  check(typeof dbFilename === 'string' && dbFilename !== '', 'dbFilename must be a path');
  check(typeof resetStorage === 'boolean', 'resetStorage must be true or false');
  check(mnemonic === undefined || typeof mnemonic === 'string', 'mnemonic must be a string');
  check(
    Number.isSafeInteger(vatMemoryBytes) && vatMemoryBytes >= LEAST_VAT_MEMORY_BYTES,
    `vatMemoryBytes must be a whole number, at least ${String(LEAST_VAT_MEMORY_BYTES)}`,
  );
  check(typeof log === 'function', 'log must be a function');
  return [{ dbFilename, resetStorage, mnemonic, vatMemoryBytes, log }, embedding];
}

const hasCode = (error: unknown, code: ErrorCode): boolean =>
  error instanceof KernelError && error.code === code;

function assemble(host: HostOptions, embedding: Embedding, storage: Storage, folder: string) {
  let thread: KernelThread | undefined;
  const ending = new AbortController();
  // If the kernel never opens, `makeKernel` throws the cause and these would only repeat it.
  const earlyEntries: LogEntry[] = [];
  let isOpen = false;
  let released: Promise<void> | undefined;

  function release(): Promise<void> {
    ending.abort();
    return (released ??= Promise.resolve(thread?.end()).then(() => storage.close()));
  }

  async function retire(): Promise<void> {
    if (!released) await thread?.flush();
    started.retire();
    await release();
  }

  const started = superviseKernel({
    embedding,
    log(entry) {
      if (isOpen) host.log(entry);
      else earlyEntries.push(entry);
    },
    async open(platform, options, failed) {
      failed.addEventListener('abort', () => void release());
      thread = startKernelThread(
        {
          ...platform,
          log: host.log,
          fetchBundle: (request) => loadBundle(request, folder, ending.signal),
          async loadRecords() {
            // Only now has the kernel accepted its options.
            if (host.resetStorage) await storage.commit(true, [], []);
            return storage.loadRecords();
          },
          loadBlob: (key) => storage.loadBlob(key),
          commit: (...parts) => storage.commit(...parts),
          stopped: () => void retire(),
        },
        (cause) => started.fail(cause),
      );
      const opened = await thread.open(options, host.vatMemoryBytes);
      isOpen = true;
      for (const entry of earlyEntries.splice(0)) host.log(entry);
      return opened;
    },
  });
  return { ...started, retire, hasOpened: () => isOpen, hasEnded: () => ending.signal.aborted };
}

/**
 * Resolves once the kernel answers. One whose stored state is damaged is in the `failed` state,
 * from which `reset` or `importState` brings it back.
 */
export async function makeKernel(options: NodeKernelOptions = {}): Promise<NodeKernel> {
  const [host, embedding] = readOptions(options);
  const folder = process.cwd();
  const assembled = assemble(host, embedding, await openStorage(host.dbFilename), folder);
  const client = assembled.makeClient();

  const { cause } = await client.getStatus();
  if (!assembled.hasOpened()) {
    await assembled.retire();
    throw new KernelError({ code: 'KERNEL_FAILED', message: `makeKernel: ${cause?.message}` });
  }

  return {
    ...client,
    registerKernelServiceObject: assembled.registerKernelServiceObject,
    getStatus: () =>
      client.getStatus().catch((error: unknown) => {
        if (!hasCode(error, 'KERNEL_STOPPED')) throw error;
        return { state: 'stopped', ...emptyStatus() };
      }),
    async stop() {
      try {
        if (!assembled.hasEnded()) await client.stop();
      } catch (error) {
        if (!hasCode(error, 'KERNEL_STOPPED')) throw error;
      } finally {
        await assembled.retire();
      }
    },
  };
}
