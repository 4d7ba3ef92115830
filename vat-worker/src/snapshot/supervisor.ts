// The worker's side of the protocol once it has been sent a build of the snapshot engine. It runs
// one vat after another on that build, and knows it only through `interface.ts`.

import type { Crank, FromWorker, Handlers, ToWorker } from '#protocol';
import { describe } from '../format.ts';
import { VatStore } from '../store.ts';
import {
  INTERFACE_VERSION,
  type Driver,
  type EngineFile,
  type SnapshotEngine,
  type SnapshotVat,
} from './interface.ts';

/** Cranks here are synchronous, so without a pause a batch would keep the port from being read. */
const LONGEST_BUSY_MS = 20;

export interface WorkerLoop {
  /** Work is done in the order given. If it throws, the worker ends. */
  enqueue: (work: () => Promise<void> | void) => void;
  runAndPost: (run: () => Promise<Crank> | Crank) => Promise<void>;
  send: (envelope: FromWorker) => void;
  nextTask: () => Promise<void>;
}

/** The worker's state for one vat, all of which `unload` forgets. */
class Tenant {
  readonly store = new VatStore();
  bundle: unknown;
  budget = Infinity;
  vat: SnapshotVat | undefined;
  isStarted = false;
  wantsSnapshot = false;
}

async function openEngine(file: EngineFile): Promise<SnapshotEngine> {
  if (file.version !== INTERFACE_VERSION) {
    const versions = `${String(file.version)}, and this release knows ${String(INTERFACE_VERSION)}`;
    throw new Error(`its interface has version ${versions}`);
  }
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- A build brings its own driver.
  const makeDriver = new Function(file.driver) as () => Driver;
  return makeDriver().open(file);
}

export function superviseSnapshotVats(file: unknown, loop: WorkerLoop): Handlers<ToWorker> {
  const opening = openEngine(file as EngineFile).catch(
    (error: unknown) => `the snapshot engine could not be opened: ${describe(error)}`,
  );
  let current = new Tenant();

  function unstarted(): Tenant {
    if (current.isStarted) throw new Error('the vat has already started');
    return current;
  }

  function post(tenant: Tenant, run: () => Promise<Crank> | Crank): Promise<void> {
    return loop.runAndPost(async () => {
      const crank = await run();
      const writes = tenant.store.takeWrites();
      return writes.length > 0 && crank.record !== undefined ? { ...crank, writes } : crank;
    });
  }

  function begin(run: (vat: SnapshotVat, budget: number) => Promise<Crank>): void {
    const tenant = unstarted();
    const { store, bundle, budget } = tenant;
    tenant.isStarted = true;
    tenant.bundle = undefined;
    function askForSweep(): void {
      loop.enqueue(() => {
        if (tenant === current) loop.send({ label: 'garbage', content: null });
      });
    }
    loop.enqueue(() =>
      post(tenant, async () => {
        const engine = await opening;
        if (typeof engine === 'string') return { failure: engine };
        tenant.vat = engine.makeVat({ store, bundle, askForSweep });
        return run(tenant.vat, budget);
      }),
    );
  }

  function snapshotIfWanted(tenant: Tenant): void {
    if (!tenant.wantsSnapshot) return;
    tenant.wantsSnapshot = false;
    tenant.vat
      ?.snapshot()
      ?.then((content) => loop.send({ label: 'snapshot', content }))
      .catch((cause: unknown) => {
        loop.enqueue(() => {
          throw new Error(`its snapshot could not be stored: ${describe(cause)}`, { cause });
        });
      });
  }

  return {
    engine() {
      throw new Error('this worker already has an engine');
    },
    bundle(content) {
      unstarted().bundle = content;
    },
    store(entries) {
      unstarted().store.load(entries);
    },
    budget(computrons) {
      current.budget = computrons;
    },
    start(start) {
      begin((vat, budget) => vat.start(start, budget));
    },
    resume(resume) {
      begin((vat) => vat.resume(resume));
    },
    deliver(deliveries) {
      const tenant = current;
      const { budget } = tenant;
      loop.enqueue(async () => {
        const { vat } = tenant;
        if (!vat) throw new Error('the vat has not started');
        let busySinceMs = performance.now();
        for (const delivery of deliveries) {
          if (performance.now() - busySinceMs > LONGEST_BUSY_MS) {
            await loop.nextTask();
            snapshotIfWanted(tenant);
            busySinceMs = performance.now();
          }
          await post(tenant, () => vat.deliver(delivery, budget));
        }
      });
    },
    snapshot() {
      const tenant = current;
      tenant.wantsSnapshot = true;
      loop.enqueue(() => snapshotIfWanted(tenant));
    },
    unload() {
      current = new Tenant();
    },
  };
}
