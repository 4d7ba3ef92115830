// The worker's side of the protocol with the kernel, for any engine and any port. Cranks run one
// at a time, and each is posted as it ends, so a later one that never ends loses nothing.

import {
  type Crank,
  type FromWorker,
  type Handlers,
  isTooLong,
  MAX_FRAME_UNITS,
  openChannel,
  type Port,
  type ToWorker,
} from '#protocol';
import { CrankRecorder } from './crank.ts';
import type { Engine } from './engine.ts';
import { describe } from './format.ts';
import { superviseSnapshotVats } from './snapshot/supervisor.ts';
import { Vat } from './vat.ts';

const MAX_DURATION_US = 2 ** 32 - 1;

/**
 * Makes the failed crank that is sent instead of one that does not fit a frame. The kernel undoes
 * it as it would any crank past `crankBytes`, and still shows its log and charges its meter.
 */
function tooLargeToSend({ logs, computrons, durationUs }: Crank): Crank {
  const most = `${String(MAX_FRAME_UNITS)}, the highest that its limit can be (crankBytes)`;
  return {
    logs,
    computrons,
    durationUs,
    failure: `the crank's size in bytes would be over ${most}`,
  };
}

/** The realm must be locked down. `onEnd` is called when the worker has no more use. */
export function supervise(port: Port, engine: Engine, onEnd: () => void): void {
  const recorder = new CrankRecorder(() => {
    enqueue(() => {
      channel.send({ label: 'garbage', content: null });
    });
  });
  let bundle: unknown;
  let vat: Vat | undefined;
  let idle = Promise.resolve();

  function enqueue(work: () => Promise<void> | void): void {
    idle = idle.then(work).catch((error: unknown) => {
      channel.abort(`the vat's worker failed: ${describe(error)}`);
    });
  }

  async function runAndPost(run: () => Promise<Crank> | Crank): Promise<void> {
    const beganMs = performance.now();
    const crank = await run();
    crank.durationUs = Math.min(Math.round((performance.now() - beganMs) * 1000), MAX_DURATION_US);
    try {
      channel.send({ label: 'crank', content: crank });
    } catch (error) {
      if (!isTooLong(error)) throw error;
      channel.send({ label: 'crank', content: tooLargeToSend(crank) });
    }
  }

  function assertNotStarted(): void {
    if (vat) throw new Error('the vat has already started');
  }

  const handlers: Handlers<ToWorker> = {
    engine(file) {
      assertNotStarted();
      const loop = { enqueue, runAndPost, send: channel.send, nextTask: engine.waitUntilQuiescent };
      Object.assign(handlers, superviseSnapshotVats(file, loop));
    },
    bundle(content) {
      assertNotStarted();
      bundle = content;
    },
    store(entries) {
      assertNotStarted();
      recorder.store.load(entries);
    },
    start(start) {
      assertNotStarted();
      const starting = new Vat(start, bundle, recorder, engine);
      vat = starting;
      enqueue(() => runAndPost(() => starting.start()));
    },
    deliver(deliveries) {
      const started = vat;
      if (!started) throw new Error('the vat has not started');
      enqueue(async () => {
        for (const delivery of deliveries) await runAndPost(() => started.deliver(delivery));
      });
    },
  };

  const channel = openChannel<ToWorker, FromWorker>(port, {
    handlers,
    // After a message is lost, the kernel and the worker no longer agree on the vat's state.
    onError(reason) {
      channel.abort(reason);
    },
    onEnd,
  });
  channel.send({ label: 'ready', content: null });
}
