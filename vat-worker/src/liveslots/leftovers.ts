// Clears a vat's store of what only earlier heaps could reach, which liveslots leaves there: all
// merely virtual data, and durable objects that nothing stored or exported refers to. It works in
// bounded steps, each of which leaves the reference counts right, so it may stop anywhere.
//
// These rows are private to liveslots, and they are users' data. test/leftovers.test.ts fails if
// liveslots changes the layout of any that matter here:
//   idCounters            the next number for a kind or an export, and for a collection
//   storeKindIDTable      the kind number of each sort of collection
//   vom.<base>            the state of a virtual (o+v) or durable (o+d) object
//   vom.rc.<base>         how many stored references an import or such an object has
//   vom.es.<base>         whether the kernel reaches (r) or recognizes (s) each facet
//   vom.ir.<vref>|<n>     the weak collection n has this key
//   vom.vkind.<kind>.*    a virtual kind
//   vc.<n>.<key>          an entry of collection n
//   vc.<n>.r<ord>:<vref>  an entry whose key is an object, with its ordinal in ten digits
//   vc.<n>.|<vref>        the ordinal of a key that is an object
//   vc.<n>.|<name>        entryCount (unless weak), nextOrdinal and schemata

import type { CapData, VRef } from '#protocol';
import type { VatStore } from '../store.ts';

const KEYS_PER_STEP = 20_000;
const ORDINAL_DIGITS = 10;

/** Liveslots checks each suspect at its next sweep, and deletes only what nothing holds. */
export interface Suspects {
  slotToVal: ReadonlyMap<VRef, unknown>;
  possiblyDeadSet: Set<VRef>;
  possiblyRetiredSet: Set<VRef>;
}

/** A generator that yields after each key, where it is safe to pause. */
type Work = Generator<void, void>;

const slotsOf = (json: string): VRef[] => (JSON.parse(json) as CapData<VRef>).slots;

export class Leftovers {
  readonly #store: VatStore;
  readonly #suspects: Suspects;
  /** Liveslots never reuses a number, so all below these are from earlier incarnations. */
  readonly #firstNew: { exportID: number; collectionID: number };
  readonly #durableCollectionKinds: number[] = [];
  readonly #virtualCollectionKinds: number[] = [];
  readonly #work: Work | undefined;

  /**
   * An instance must be made before liveslots starts, while the counters are as they were stored.
   */
  constructor(store: VatStore, suspects: Suspects) {
    this.#store = store;
    this.#suspects = suspects;
    const read = (key: string) => JSON.parse(store.get(key) ?? '{}') as Record<string, number>;
    this.#firstNew = { exportID: 0, collectionID: 0, ...read('idCounters') };
    for (const [name, kind] of Object.entries(read('storeKindIDTable'))) {
      const durable = name.includes('Durable');
      (durable ? this.#durableCollectionKinds : this.#virtualCollectionKinds).push(kind);
    }
    if (this.#firstNew.exportID > 0) this.#work = this.#clear();
  }

  /**
   * Does one step of the work, and returns whether more is left. Call this just before liveslots
   * sweeps.
   */
  step(): boolean {
    for (let count = 0; count < KEYS_PER_STEP; count += 1) {
      if (this.#work?.next().done ?? true) return false;
    }
    return true;
  }

  /** Has liveslots look at an import or a durable object, unless stored data refers to it. */
  suspect(base: VRef): void {
    if (!this.#store.has(`vom.rc.${base}`)) this.#suspects.possiblyDeadSet.add(base);
  }

  /**
   * When a weak key dies, liveslots deletes its recognizer record and then its entry. It would
   * fail on an entry that names an object of an earlier heap, so that entry is taken away first.
   */
  beforeDelete(key: string): void {
    if (!key.startsWith('vom.ir.')) return;
    const [vref = '', collection = ''] = key.slice('vom.ir.'.length).split('|');
    if (Number(collection) >= this.#firstNew.collectionID) return;
    const ordinal = this.#store.get(`vc.${collection}.|${vref}`);
    if (ordinal === undefined) return;
    this.#deleteValue(`vc.${collection}.r${ordinal.padStart(ORDINAL_DIGITS, '0')}:${vref}`);
  }

  *#clear(): Work {
    yield* this.#clearVirtualObjects();
    yield* this.#clearCollections();
    for (const key of this.#store.keys('vom.o+d')) {
      this.suspect(key.slice('vom.'.length));
      yield;
    }
  }

  *#clearVirtualObjects(): Work {
    const store = this.#store;
    for (const table of ['vom.', 'vom.rc.', 'vom.es.']) {
      const prefix = `${table}o+v`;
      for (const key of store.keys(prefix)) {
        const [kind = NaN, instance = NaN] = key.slice(prefix.length).split('/').map(Number);
        const isOld = this.#virtualCollectionKinds.includes(kind)
          ? instance < this.#firstNew.collectionID
          : kind < this.#firstNew.exportID;
        if (isOld && table === 'vom.') this.#deleteState(key);
        else if (isOld) store.delete(key);
        yield;
      }
    }
    for (const key of store.keys('vom.vkind.')) {
      if (Number(key.split('.')[2]) < this.#firstNew.exportID) store.delete(key);
      yield;
    }
  }

  *#clearCollections(): Work {
    let key = this.#store.getNextKey('vc.');
    while (key?.startsWith('vc.')) {
      const collection = key.slice('vc.'.length, key.indexOf('.', 'vc.'.length));
      if (Number(collection) < this.#firstNew.collectionID) {
        const vref = this.#durableName(collection);
        if (vref === undefined) yield* this.#deleteCollection(collection);
        else this.suspect(vref);
      }
      yield;
      // "/" comes right after ".", so this leaps over the entries, however many they are.
      key = this.#store.getNextKey(`vc.${collection}/`);
    }
  }

  /**
   * Finds a collection's vref if it is durable. Its rows do not say what kind it is, so this tries
   * each durable kind. A collection that nothing names as durable is unreachable.
   */
  #durableName(collection: string): VRef | undefined {
    const { slotToVal, possiblyDeadSet } = this.#suspects;
    const names = this.#durableCollectionKinds.map((kind) => `o+d${String(kind)}/${collection}`);
    return names.find(
      (vref) =>
        this.#store.has(`vom.rc.${vref}`) ||
        this.#store.has(`vom.es.${vref}`) ||
        slotToVal.has(vref) ||
        possiblyDeadSet.has(vref) ||
        !this.#store.keys(`vom.ir.${vref}|`).next().done,
    );
  }

  *#deleteCollection(collection: string): Work {
    const store = this.#store;
    const prefix = `vc.${collection}.`;
    const isWeak = !store.has(`${prefix}|entryCount`);
    for (const key of store.keys(prefix)) {
      const name = key.slice(prefix.length);
      if (name.startsWith('|o')) {
        const vref = name.slice(1);
        store.delete(key);
        if (isWeak) this.#stopRecognizing(vref, collection);
        else this.#release(vref);
      } else if (!name.startsWith('|')) {
        this.#deleteValue(key);
      }
      yield;
    }
    // These rows go last, because a later incarnation needs them if it has to finish the job.
    this.#deleteValue(`${prefix}|schemata`);
    store.delete(`${prefix}|entryCount`);
    store.delete(`${prefix}|nextOrdinal`);
  }

  #deleteState(key: string): void {
    const state = JSON.parse(this.#store.get(key) ?? '{}') as Record<string, CapData<VRef>>;
    this.#store.delete(key);
    for (const { slots } of Object.values(state)) for (const vref of slots) this.#release(vref);
  }

  #deleteValue(key: string): void {
    const json = this.#store.get(key);
    if (json === undefined) return;
    this.#store.delete(key);
    for (const vref of slotsOf(json)) this.#release(vref);
  }

  #stopRecognizing(vref: VRef, collection: string): void {
    this.#store.delete(`vom.ir.${vref}|${collection}`);
    if (vref.startsWith('o-')) this.#suspects.possiblyRetiredSet.add(vref);
  }

  /** Only imports and durable objects outlive the heap that stored a reference to them. */
  #release(vref: VRef): void {
    if (!vref.startsWith('o-') && !vref.startsWith('o+d')) return;
    const [base = vref] = vref.split(':');
    const key = `vom.rc.${base}`;
    const count = Number(this.#store.get(key));
    if (count > 1) {
      this.#store.set(key, String(count - 1));
    } else {
      this.#store.delete(key);
      this.#suspects.possiblyDeadSet.add(base);
    }
  }
}
