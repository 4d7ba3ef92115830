// The worker's copy of the vat's store, ordered by UTF-16 code unit as liveslots compares keys.
// Every operation is logarithmic, and the writes since the last crank are remembered.

// TypeScript and esbuild disagree on what the default import of this CommonJS package is.
// eslint-disable-next-line @typescript-eslint/no-require-imports
import sortedBtree = require('sorted-btree');

const { default: BTree, simpleComparator } = sortedBtree;

export type Write = [key: string, value: string | null];

export class VatStore {
  readonly #entries = new BTree<string, string>(undefined, simpleComparator);
  readonly #writes = new Map<string, string | null>();

  /** Adds entries that the kernel already has. */
  load(entries: [string, string][]): void {
    for (const [key, value] of entries) this.#entries.set(key, value);
  }

  get(key: string): string | undefined {
    return this.#entries.get(key);
  }

  has(key: string): boolean {
    return this.#entries.has(key);
  }

  /** The keys that extend a prefix. The store may change while they are read. */
  *keys(prefix: string): Generator<string, void> {
    for (let key = this.getNextKey(prefix); key?.startsWith(prefix); key = this.getNextKey(key)) {
      yield key;
    }
  }

  getNextKey(priorKey: string): string | undefined {
    return this.#entries.nextHigherKey(priorKey);
  }

  set(key: string, value: string): void {
    this.#entries.set(key, value);
    this.#writes.set(key, value);
  }

  delete(key: string): void {
    if (this.#entries.delete(key)) this.#writes.set(key, null);
  }

  takeWrites(): Write[] {
    if (this.#writes.size === 0) return [];
    const writes = [...this.#writes];
    this.#writes.clear();
    return writes;
  }
}
