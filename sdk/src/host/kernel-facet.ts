// The `kernelFacet` service, which gives system subclusters part of the control client. Its answers
// give krefs as text, which keeps nothing alive, so each kref is held on a lease, during which the
// vat can pass it to `getPresence`.

import { KernelError, kslot, kunser, type ControlClient } from '../client/index.ts';
import type { ClusterConfig, KRef, SubclusterId, VatId } from '../protocol/index.ts';

const DEFAULT_LEASE_MS = 60_000;

/** If `retain` or `release` fails, the kref has gone already, with a reset or with the kernel. */
const ignore = (): void => undefined;

export function makeKernelFacet(makeClient: () => ControlClient, leaseMs = DEFAULT_LEASE_MS) {
  const kernel = makeClient();
  // Leases have a client of their own. A client holds a kref once, however often it is given it. If
  // `kernel` kept the leases, the release at the end of one could cross a new answer that names the
  // same kref, and let go of that too.
  const keeper = makeClient();
  const leases = new Map<KRef, ReturnType<typeof setTimeout>>();

  async function lease(kref: KRef): Promise<void> {
    clearTimeout(leases.get(kref));
    const timer = setTimeout(() => {
      leases.delete(kref);
      keeper.release(kref).catch(ignore);
    }, leaseMs);
    // A lease must not keep a Node process running.
    (timer as { unref?: () => void }).unref?.();
    leases.set(kref, timer);
    await keeper.retain(kref).catch(ignore);
    kernel.release(kref).catch(ignore);
  }

  const leaseAll = (krefs: KRef[]) => Promise.all(krefs.map(lease));

  return {
    ping: () => 'pong',
    pingVat: (id: VatId) => kernel.pingVat(id),
    getStatus: () => kernel.getStatus(),
    getSubclusters: () => kernel.getSubclusters(),
    getSystemSubclusterRoot: (name: string) => kernel.getSystemSubclusterRoot(name),
    terminateSubcluster: (id: SubclusterId) => kernel.terminateSubcluster(id),
    reset: () => kernel.reset(),

    async getSubcluster(id: SubclusterId) {
      return (await kernel.getSubclusters()).find((subcluster) => subcluster.id === id);
    },

    getPresence(kref: KRef, iface = 'Kernel Object') {
      if (typeof kref === 'string' && kref.startsWith('kp')) {
        throw new TypeError(`getPresence: ${kref} is a promise, not an object`);
      }
      return kslot(kref, iface);
    },

    async launchSubcluster(config: ClusterConfig) {
      const launched = await kernel.launchSubcluster(config);
      await leaseAll(launched.bootstrapResult.slots);
      return launched;
    },

    async queueMessage(target: KRef, method: string, args?: unknown[]) {
      const answer = await kernel
        .queueMessage(target, method, args)
        .catch(async (error: unknown) => {
          if (!(error instanceof KernelError && error.data)) throw error;
          await leaseAll(error.data.slots);
          throw kunser(error.data);
        });
      await leaseAll(answer.slots);
      return answer;
    },
  };
}
