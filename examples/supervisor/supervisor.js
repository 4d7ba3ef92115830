// Gives a worker a small allowance of computrons at a time, and so can cut it off at any point.

import { E, Far } from '@endo/far';

const ALLOWANCE = 100_000n;
const THRESHOLD = 100_000n;
const NUMBERS_PER_MESSAGE = 500;

export function buildRootObject() {
  let meter;
  let worker;
  let isPaying = true;
  let refills = 0;
  let ended = null;
  let searched = 0;

  async function keepFilled() {
    const notifier = E(meter).getNotifier();
    let update = E(notifier).getUpdateSince();
    for (;;) {
      const { updateCount } = await update;
      if (!isPaying) return;
      // The worker is held until this crank has ended, so both must be sent before the next `await`.
      E.sendOnly(meter).addRemaining(ALLOWANCE);
      update = E(notifier).getUpdateSince(updateCount);
      refills += 1;
    }
  }

  async function search(count) {
    let found = 0;
    for (const end = searched + count; searched < end;) {
      searched = Math.min(end, searched + NUMBERS_PER_MESSAGE);
      found = await E(worker).countBelow(searched);
    }
    return `There are ${found} primes below ${searched}.`;
  }

  return Far('Supervisor', {
    async bootstrap(_vats, { vatAdmin }) {
      meter = await E(vatAdmin).createMeter(THRESHOLD + ALLOWANCE, THRESHOLD);
      keepFilled().catch(console.error);
      const { root, adminNode } = await E(vatAdmin).createVat('worker', { meter });
      worker = root;
      E(adminNode)
        .done()
        .catch((reason) => (ended = reason.message));
      return [await search(10_000), `Refills so far: ${refills}.`];
    },
    search,
    report: async () => harden({ ...(await E(meter).get()), refills, ended }),
    stopPaying() {
      isPaying = false;
    },
  });
}
