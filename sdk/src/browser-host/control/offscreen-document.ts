// Finds or makes the offscreen document, from the service worker, and closes it, from any context.
// The browser is asked each time whether the document exists, because it outlives service workers
// and may be closed while one is running.

/** The part of a service worker's `Client` that is used here. */
export interface DocumentClient {
  url: string;
  postMessage(message: unknown, transfer: Transferable[]): void;
}

declare const clients: {
  matchAll(options: { includeUncontrolled: boolean }): Promise<DocumentClient[]>;
};

/**
 * This lock is taken to make or close the document, since the browser refuses to do both at once.
 */
const LOCK_NAME = 'offscreen-document';

const url = chrome.runtime.getURL('offscreen.html');
let opening: Promise<DocumentClient> | undefined;

async function inTurn<T>(work: () => Promise<T>): Promise<T> {
  return await navigator.locks.request(LOCK_NAME, work);
}

/** `chrome.offscreen.hasDocument` would do this, but is supported only from Chrome 150. */
async function exists(): Promise<boolean> {
  return (await chrome.runtime.getContexts({ contextTypes: ['OFFSCREEN_DOCUMENT'] })).length > 0;
}

async function find(): Promise<DocumentClient | undefined> {
  const all = await clients.matchAll({ includeUncontrolled: true });
  return all.find((client) => client.url === url);
}

async function findOrCreate(): Promise<DocumentClient> {
  if (!(await exists())) {
    await chrome.offscreen.createDocument({
      url,
      reasons: ['WORKERS', 'IFRAME_SCRIPTING'],
      justification: 'Runs the kernel, and a sandboxed worker for each of its vats.',
    });
  }
  const found = await find();
  if (!found) throw new Error('its offscreen document has not loaded');
  return found;
}

/** Callers that overlap share one attempt, since a second `createDocument` would fail. */
export function ensureOffscreenDocument(): Promise<DocumentClient> {
  opening ??= inTurn(findOrCreate).finally(() => (opening = undefined));
  return opening;
}

export function closeOffscreenDocument(): Promise<void> {
  return inTurn(async () => {
    if (await exists()) await chrome.offscreen.closeDocument();
  });
}
