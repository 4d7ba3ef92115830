// Keeps one worker locked down and ready, since that is most of what starting a vat costs. A spare
// has run no vat's code, and is handed out once. What it has said so far waits in its port.

import type { Platform } from './platform.ts';

type StartWorker = Platform['startWorker'];

/** How long after the last start the next spare is made, so that it takes no CPU from real vats. */
const QUIET_MS = 1_000;

interface Spare {
  worker: ReturnType<StartWorker>;
  onFailure: (cause: string) => void;
}

export function withSpareWorker(startWorker: StartWorker, closed: AbortSignal): StartWorker {
  let spare: Spare | undefined;

  function makeSpare(): void {
    const made: Spare = {
      worker: startWorker((cause) => {
        made.onFailure(cause);
      }),
      // Not replaced until a vat has started: a worker that cannot load would fail in a loop.
      onFailure(cause) {
        console.warn(`the spare worker failed: ${cause}`);
        made.worker.port.close();
        spare = undefined;
      },
    };
    spare = made;
  }

  let timer = setTimeout(makeSpare, QUIET_MS);
  closed.addEventListener('abort', () => {
    clearTimeout(timer);
    spare?.worker.port.close();
  });

  return (onFailure) => {
    clearTimeout(timer);
    timer = setTimeout(makeSpare, QUIET_MS);
    const taken = spare;
    spare = undefined;
    if (!taken) return startWorker(onFailure);
    taken.onFailure = onFailure;
    return taken.worker;
  };
}
