// One vat's QuickJS, and how a crank is run in it. What a crank does to the heap follows from the
// heap, the input, the memory limit and the tape, and from nothing else.

import { fromBase64, toBase64 } from '@exodus/bytes/base64.js';
import { Signal, type Input, type Output } from '../boundary.ts';
import type { Store } from '../interface.ts';
import type { Build } from './build.ts';
import type { Bytes } from './compression.ts';
import { makeAnswerer } from './host-calls.ts';
import { Meter } from './meter.ts';
import { QuickJs } from './quickjs.ts';
import { Playback, type Tape } from './tape.ts';

/** Addresses must stay positive as 32-bit integers. */
const MOST_HEAP_BYTES = 2 ** 31 - 2 ** 27;
const LEAST_BYTES_BETWEEN_COLLECTIONS = 256 * 2 ** 10;

export interface CrankSetup {
  input: Input;
  /** The vat's bundle, which only a start has. */
  bundleJson?: string;
  tape: Tape;
  budget: number;
  memoryLimitBytes: number;
}

export interface Outcome extends Output {
  computrons: number;
  heapBytes: number;
}

export class Heap {
  readonly #build: Build;
  readonly #store: Store;
  #machine!: QuickJs;
  #meter!: Meter;
  #limitBytes = 0;
  #tape: Tape = new Playback([]);
  #answer: ReturnType<typeof makeAnswerer> | undefined;

  private constructor(build: Build, store: Store) {
    this.#build = build;
    this.#store = store;
  }

  /** Makes a heap that consists of the image, and zeros after it up to `byteLength`. */
  static async fromImage(build: Build, store: Store, byteLength = build.image.length) {
    const heap = new Heap(build, store);
    heap.#machine = await QuickJs.instantiate(build.module, {
      host: (request) => heap.#serve(request),
      interrupt() {
        heap.#meter.interrupted();
        heap.#collectInTime();
      },
      nowMs: () => heap.#tape.read(Date.now),
    });
    heap.#meter = new Meter(heap.#machine, build.addresses.interruptCounter);
    heap.#machine.growTo(build.addresses.data + byteLength);
    heap.bytes.set(build.image);
    return heap;
  }

  get bytes(): Bytes {
    return this.#machine.bytes.subarray(this.#build.addresses.data);
  }

  get allocatedBytes(): number {
    return this.#machine.allocatedBytes;
  }

  /** The computrons that the last crank used, however it ended. */
  get computrons(): number {
    return this.#meter.computrons;
  }

  /** Runs one crank. If this throws, the heap is inconsistent and must not be used again. */
  run({ input, bundleJson, tape, budget, memoryLimitBytes }: CrankSetup): Outcome {
    const machine = this.#machine;
    const { begin, quiescent, rejected } = this.#build.addresses;
    this.#tape = tape;
    this.#answer = makeAnswerer(this.#store, tape);
    // To QuickJS, zero means no limit.
    this.#limitBytes = Math.max(1, Math.min(memoryLimitBytes, MOST_HEAP_BYTES));
    machine.exports.qjs_set_memory_limit(this.#limitBytes);
    this.#collectInTime();
    this.#meter.beginCrank(budget);

    const args = [machine.newString(JSON.stringify(input))];
    if (bundleJson !== undefined) {
      this.#seedRandom();
      args.push(machine.newString(bundleJson));
    }
    machine.call(begin, ...args);
    let outputJson: string | undefined;
    while (outputJson === undefined) {
      do this.#meter.betweenJobs();
      while (machine.runJob());
      for (const reason of machine.takeRejections()) machine.call(rejected, reason);
      outputJson = machine.call(quiescent);
    }

    const [computrons, heapBytes] = [this.#meter.endCrank(), machine.allocatedBytes];
    tape.note(outputJson);
    tape.note(String([computrons, heapBytes]));
    return { ...(JSON.parse(outputJson) as Output), computrons, heapBytes };
  }

  #serve(request: number | string): string | undefined {
    if (typeof request === 'string') return this.#answer?.(request);
    if (request === Signal.pauseMeter) this.#meter.pause();
    else if (request === Signal.resumeMeter) this.#meter.resume();
    else if (request === Signal.waiveJob) this.#meter.waiveJob();
    else this.#machine.exports.qjs_run_gc();
    return undefined;
  }

  /**
   * Lowers the threshold at which QuickJS collects cycles. By itself it collects only once the heap
   * has grown by half, which may be past the limit.
   */
  #collectInTime(): void {
    const { exports, allocatedBytes } = this.#machine;
    const halfTheRoom = Math.max(
      (this.#limitBytes - allocatedBytes) / 2,
      LEAST_BYTES_BETWEEN_COLLECTIONS,
    );
    const latest = Math.floor(allocatedBytes + halfTheRoom);
    if (exports.qjs_get_gc_threshold() >>> 0 > latest) exports.qjs_set_gc_threshold(latest);
  }

  /**
   * Seeds `Math.random`. Otherwise every vat would draw the same numbers, from the image's state.
   */
  #seedRandom(): void {
    const seed = this.#tape.read(() => toBase64(crypto.getRandomValues(new Uint8Array(8))));
    this.#machine.bytes.set(fromBase64(seed), this.#build.addresses.randomState);
  }
}
