// Deletes the kernel's database with no help from the kernel, for a reset after a crash.

import { closeOffscreenDocument } from './offscreen-document.ts';

/** The name of the database and of its Web Lock: `DATABASE_NAME` in kernel-wasm/src/host.rs. */
const DATABASE_NAME = 'cooperage';

function deleteDatabase(): Promise<void> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.deleteDatabase(DATABASE_NAME);
    request.onsuccess = () => resolve();
    request.onerror = () => {
      reject(new Error(`cannot delete the database: ${String(request.error)}`));
    };
  });
}

/** Ends the kernel and deletes its database. The next connection starts a new kernel. */
export async function eraseStore(): Promise<void> {
  // The lock is asked for while the crashed kernel still has it. That puts this request ahead of
  // the next kernel's, which any other client may start at any moment.
  const erased = navigator.locks.request(DATABASE_NAME, () => closed.then(deleteDatabase));
  const closed = closeOffscreenDocument();
  await Promise.all([closed, erased]);
}
