// A tape records what one crank learns from outside its heap, so that it can be played back. It
// also keeps a digest of all the crank's output, by which a replay is checked.

import MurmurHash3 from 'imurmurhash';

/**
 * An answer, and how many times in a row it came if that was more than once, as is usual for the
 * clock.
 */
export type Read = [answer: unknown, count?: number];

/** Reads and writes are kept outside the heap, so they need a limit of their own. */
const MAX_TRAFFIC_CHARS = 128 * 2 ** 20;
/** What an entry costs besides its text. */
const ENTRY_CHARS = 32;

export class Diverged extends Error {}

export abstract class Tape {
  readonly #hash = new MurmurHash3();

  /** Gets an answer that might be different another time. A playback does not call `ask`. */
  abstract read<T>(ask: () => T): T;

  /**
   * Carries out an effect that must happen only once, so a playback skips it. `chars` is how much
   * data it leaves outside the heap.
   */
  abstract write(effect: () => void, chars: number): void;

  note(text: string): void {
    this.#hash.hash(text);
  }

  get digest(): number {
    return this.#hash.result();
  }
}

export class Recording extends Tape {
  readonly reads: Read[] = [];
  #trafficChars = 0;

  read<T>(ask: () => T): T {
    const answer = ask();
    const last = this.reads.at(-1);
    if (last && last[0] === answer) {
      last[1] = (last[1] ?? 1) + 1;
    } else {
      this.#count((typeof answer === 'string' ? answer : JSON.stringify(answer)).length);
      this.reads.push([answer]);
    }
    return answer;
  }

  write(effect: () => void, chars: number): void {
    this.#count(chars);
    effect();
  }

  #count(chars: number): void {
    this.#trafficChars += chars + ENTRY_CHARS;
    if (this.#trafficChars > MAX_TRAFFIC_CHARS) {
      const limit = `${String(MAX_TRAFFIC_CHARS / 2 ** 20)} MiB`;
      throw new RangeError(`one crank read and wrote more than ${limit} outside its heap`);
    }
  }
}

export class Playback extends Tape {
  readonly #reads: Read[];
  #position = 0;
  #repeats = 0;

  constructor(reads: Read[]) {
    super();
    this.#reads = reads;
  }

  get isAtEnd(): boolean {
    return this.#position === this.#reads.length;
  }

  read<T>(): T {
    const entry = this.#reads[this.#position];
    if (!entry) throw new Diverged('it read more than was recorded');
    this.#repeats += 1;
    if (this.#repeats >= (entry[1] ?? 1)) {
      this.#position += 1;
      this.#repeats = 0;
    }
    return entry[0] as T;
  }

  write(): void {
    // The store that came with the transcript already has this write.
  }
}
