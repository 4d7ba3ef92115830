// Finds the child threads that use more than their share of memory, array buffers included. A
// diagnostic report is the one way that Node 20 has to measure a thread that is busy. It is
// slow, so one is made only when the whole process has grown.

const POLL_PERIOD_MS = 50;
/**
 * How long to pause after a report, for each thread. A report blocks this thread for a time that
 * grows with the number of threads.
 */
const PAUSE_MS_PER_THREAD = 5;
const MOST_UNSEEN_GROWTH_BYTES = 128 * 2 ** 20;

interface Report {
  header: { threadId: number };
  javascriptHeap?: { usedMemory: number; externalMemory: number };
  workers: Report[];
}

/** Watches a thread until the function that it returns is called. */
type Watch = (threadId: number, onExcess: () => void) => () => void;

export function makeMemoryWatch(limitBytes: number): Watch {
  const stepBytes = Math.min(limitBytes / 4, MOST_UNSEEN_GROWTH_BYTES);
  const watched = new Map<number, () => void>();
  let leastBytes = process.memoryUsage.rss();
  let timer: NodeJS.Timeout | undefined;

  function measure(): void {
    for (const { header, javascriptHeap: heap } of (process.report.getReport() as Report).workers) {
      if (heap && heap.usedMemory + heap.externalMemory > limitBytes) {
        watched.get(header.threadId)?.();
      }
    }
  }

  function poll(): void {
    const bytes = process.memoryUsage.rss();
    const hasGrown = bytes > leastBytes + stepBytes;
    leastBytes = hasGrown ? bytes : Math.min(leastBytes, bytes);
    if (hasGrown) measure();
    const pauseMs = hasGrown ? watched.size * PAUSE_MS_PER_THREAD : 0;
    timer = watched.size > 0 ? setTimeout(poll, POLL_PERIOD_MS + pauseMs) : undefined;
  }

  return (threadId, onExcess) => {
    watched.set(threadId, onExcess);
    timer ??= setTimeout(poll, POLL_PERIOD_MS);
    return () => void watched.delete(threadId);
  };
}
