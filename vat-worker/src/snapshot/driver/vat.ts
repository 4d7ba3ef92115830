// A snapshot vat: runs its cranks and records them, takes its snapshots, and brings it back from a
// snapshot and the records since. A replay must match its record exactly, or the vat does not run.

import {
  type Crank,
  type Delivery,
  messageOf,
  type Resume,
  type Snapshot,
  type Start,
} from '#protocol';
import type { Input } from '../boundary.ts';
import type { SnapshotVat, Surroundings } from '../interface.ts';
import type { Build } from './build.ts';
import { Heap, type Outcome, type CrankSetup } from './heap.ts';
import { OverBudget } from './meter.ts';
import { applyDifferences, differences, packSpans, unpackSpans, type Spans } from './pages.ts';
import { Places } from './places.ts';
import { OutOfMemory } from './quickjs.ts';
import { Diverged, Playback, Recording, type Read } from './tape.ts';

interface CrankRecord {
  input: Input;
  reads: Read[];
  /**
   * The limit is recorded because it decides when cycles are collected, and the host's setting may
   * have changed by the time of a replay.
   */
  memoryLimitBytes: number;
  digest: number;
}

/** The pages are those of the heap, which begin at `offsets`, and then those of the source map. */
interface Layout {
  byteLength: number;
  offsets: number[];
  wantsSweep: boolean;
}

const isStart = (input: Input) => typeof input === 'object' && 'start' in input;
const isFree = (input: Input) => typeof input === 'string' || 'collect' in input;

export class DrivenVat implements SnapshotVat {
  readonly #build: Build;
  readonly #surroundings: Omit<Surroundings, 'bundle'>;
  #heap!: Heap;
  #places: Places;
  #bundleJson: string | undefined;
  #memoryLimitBytes = 0;
  #wantsSweep = false;
  #failure: string | undefined;
  #lastSnapshot: Spans | undefined;
  #recordsSinceSnapshot = 0;

  constructor(build: Build, { bundle, ...surroundings }: Surroundings) {
    this.#build = build;
    this.#surroundings = surroundings;
    ({ places: this.#places, bundleJson: this.#bundleJson } = Places.fromBundle(bundle));
  }

  async start(start: Start, budget: number): Promise<Crank> {
    this.#memoryLimitBytes = start.memoryLimitBytes;
    this.#heap = await Heap.fromImage(this.#build, this.#surroundings.store);
    return this.#record({ start }, budget);
  }

  deliver(delivery: Delivery, budget: number): Crank {
    if (this.#failure !== undefined) return { failure: this.#failure };
    return delivery === 'ping' ? {} : this.#record(delivery, budget);
  }

  async resume({ layout, pages, transcript, memoryLimitBytes }: Resume): Promise<Crank> {
    this.#memoryLimitBytes = memoryLimitBytes;
    try {
      await this.#restore(layout as Layout | null, pages);
    } catch (error) {
      return this.#fail(`its snapshot could not be read: ${messageOf(error)}`);
    }
    for (const [index, record] of transcript.entries()) {
      try {
        this.#replay(record as CrankRecord);
      } catch (error) {
        const which = `crank ${String(index + 1)} of ${String(transcript.length)}`;
        return this.#fail(`replay diverged at ${which}: ${this.#explain(error)}`);
      }
    }
    // The kernel does not store a request for a sweep, so the vat asks again.
    if (this.#wantsSweep) this.#surroundings.askForSweep();
    return { heapBytes: this.#heap.allocatedBytes };
  }

  snapshot(): Promise<Snapshot> | undefined {
    if (this.#failure !== undefined) return undefined;
    const [previous, covers] = [this.#lastSnapshot, this.#recordsSinceSnapshot];
    const { bytes } = this.#heap;
    const spans = differences(bytes, this.#build);
    this.#lastSnapshot = spans;
    this.#recordsSinceSnapshot = 0;
    const offsets = [...spans.keys()];
    const layout: Layout = { byteLength: bytes.length, offsets, wantsSweep: this.#wantsSweep };
    const packing = [packSpans(spans, previous), this.#places.toPages(previous?.size)];
    return Promise.all(packing).then((pages) => ({ covers, layout, pages: pages.flat() }));
  }

  async #restore(layout: Layout | null, pages: string[]): Promise<void> {
    const making = Heap.fromImage(this.#build, this.#surroundings.store, layout?.byteLength);
    if (!layout) {
      this.#heap = await making;
      return;
    }
    [this.#heap, this.#lastSnapshot, this.#places] = await Promise.all([
      making,
      unpackSpans(layout.offsets, pages),
      Places.fromPages(pages.slice(layout.offsets.length)),
    ]);
    applyDifferences(this.#heap.bytes, this.#lastSnapshot);
    this.#wantsSweep = layout.wantsSweep;
  }

  #run(setup: CrankSetup): Outcome {
    const bundleJson = isStart(setup.input) ? this.#bundleJson : undefined;
    this.#bundleJson = undefined;
    const outcome = this.#heap.run({ ...setup, bundleJson });
    this.#wantsSweep = outcome.wantsSweep;
    this.#recordsSinceSnapshot += 1;
    return outcome;
  }

  #record(input: Input, budget: number): Crank {
    const tape = new Recording();
    const memoryLimitBytes = this.#memoryLimitBytes;
    const hadAsked = this.#wantsSweep && input !== 'bringOutYourDead';
    let outcome: Outcome;
    try {
      outcome = this.#run({
        input,
        tape,
        memoryLimitBytes,
        budget: isFree(input) ? Infinity : budget,
      });
    } catch (error) {
      const failed = this.#fail(this.#explain(error));
      // The exact count at the interrupt depends on which work was unmetered, so it is not
      // reported.
      if (error instanceof OverBudget) return { interrupted: true, computrons: budget + 1 };
      return { ...failed, computrons: isFree(input) ? 0 : Math.min(this.#heap.computrons, budget) };
    }
    const { crank, heapBytes, wantsSweep } = outcome;
    const computrons = isFree(input) ? 0 : outcome.computrons;
    this.#places.nameIn(crank);
    if (crank.failure !== undefined) return { ...crank, ...this.#fail(crank.failure), computrons };
    if (wantsSweep && !hadAsked) this.#surroundings.askForSweep();
    const record: CrankRecord = { input, reads: tape.reads, memoryLimitBytes, digest: tape.digest };
    return { ...crank, record, computrons, heapBytes };
  }

  #replay({ input, reads, memoryLimitBytes, digest }: CrankRecord): void {
    const tape = new Playback(reads);
    this.#run({ input, tape, memoryLimitBytes, budget: Infinity });
    if (!tape.isAtEnd) throw new Diverged('it read less than was recorded');
    if (tape.digest !== digest) throw new Diverged('it did not do what it did the first time');
  }

  #explain(error: unknown): string {
    if (error instanceof OverBudget) return 'an earlier crank ran out of computrons';
    if (!(error instanceof OutOfMemory)) return messageOf(error);
    const limit = `${String(this.#memoryLimitBytes)} bytes (memoryLimitBytes)`;
    return `it ran out of memory: its heap may not grow past ${limit}`;
  }

  #fail(failure: string): Crank {
    this.#failure = failure;
    return { failure };
  }
}
