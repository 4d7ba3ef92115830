// Functions that wait until a signal ends the wait. None of them leaves a listener behind on a
// long-lived signal, which `AbortSignal.any` does under Node 20.

/** Settles as `work` does, or rejects with the signal's reason. The work itself goes on. */
export function whileWanted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abandon = () => reject(signal.reason as Error);
    if (signal.aborted) abandon();
    signal.addEventListener('abort', abandon);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abandon));
  });
}

/** Resolves after `ms`, or as soon as the signal fires. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(finish, signal.aborted ? 0 : ms);
    signal.addEventListener('abort', finish);
    function finish() {
      clearTimeout(timer);
      signal.removeEventListener('abort', finish);
      resolve();
    }
  });
}

/**
 * Runs `work`, and rejects after `ms` or when `outer` fires. The signal that `work` is given never
 * fires once the work is done.
 */
export async function withDeadline<T>(
  ms: number,
  outer: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  outer.throwIfAborted();
  const own = new AbortController();
  const cancel = () => own.abort(outer.reason);
  const timer = setTimeout(() => own.abort(new Error(`no answer in ${String(ms / 1000)} s`)), ms);
  outer.addEventListener('abort', cancel);
  try {
    return await whileWanted(work(own.signal), own.signal);
  } finally {
    clearTimeout(timer);
    outer.removeEventListener('abort', cancel);
  }
}
