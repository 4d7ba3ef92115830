// Looks at and tampers with IndexedDB behind the host's back.
/* global IDBDatabase, IDBObjectStore, indexedDB, navigator */

const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function withStore(name, store, mode, use) {
  const database = await settled(indexedDB.open(name));
  try {
    return await use(database.transaction(store, mode).objectStore(store));
  } finally {
    database.close();
  }
}

export const putRaw = (name, store, key, value) =>
  withStore(name, store, 'readwrite', (open) => settled(open.put(value, key)));

export async function dump(name) {
  const read = (open) => Promise.all([settled(open.getAllKeys()), settled(open.getAll())]);
  const stores = ['records', 'blobs'].map((store) => withStore(name, store, 'readonly', read));
  return JSON.stringify(await Promise.all(stores));
}

export async function setLayoutVersion(name, version) {
  (await settled(indexedDB.open(name, version))).close();
}

export const deleteDatabase = (name) => settled(indexedDB.deleteDatabase(name));

export async function lockIsAwaited(name) {
  while (!(await navigator.locks.query()).pending.some((lock) => lock.name === name));
}

/** Until `stop`, which gives each write's durability as the browser itself reports it. */
export function watchWrites() {
  const { transaction } = IDBDatabase.prototype;
  const seen = [];
  IDBDatabase.prototype.transaction = function (...args) {
    const opened = transaction.apply(this, args);
    if (opened.mode === 'readwrite') {
      opened.addEventListener('complete', () => seen.push(opened.durability));
    }
    return opened;
  };
  return function stop() {
    IDBDatabase.prototype.transaction = transaction;
    return seen.join();
  };
}

/** Makes the next put of a key fail: at once, or later as a request that the browser refuses. */
export function failPut(failingKey, atOnce) {
  const { put } = IDBObjectStore.prototype;
  IDBObjectStore.prototype.put = function (value, key) {
    if (key !== failingKey) return put.call(this, value, key);
    IDBObjectStore.prototype.put = put;
    if (atOnce) return put.call(this, Symbol('cannot be stored'), key);
    this.add(value, key);
    return this.add(value, key);
  };
}
