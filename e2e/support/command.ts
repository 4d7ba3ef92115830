// A command in a real process, whose output a test can wait for.

import { spawn, type SpawnOptions } from 'node:child_process';
import { EventEmitter, once } from 'node:events';

export class Command {
  stdout = '';
  stderr = '';
  /** Both, as they came. */
  output = '';
  /** The exit code, or the signal that ended it. */
  readonly ended: Promise<number | string>;
  readonly #pid: number | undefined;
  readonly #changes = new EventEmitter();
  #hasEnded = false;

  constructor(file: string, args: string[], options: SpawnOptions) {
    // In a group of its own, as a terminal would put it.
    const child = spawn(file, args, { ...options, detached: true, stdio: 'pipe' });
    this.#pid = child.pid;
    for (const stream of ['stdout', 'stderr'] as const) {
      child[stream].setEncoding('utf8').on('data', (text: string) => {
        this[stream] += text;
        this.output += text;
        this.#changes.emit('change');
      });
    }
    this.ended = once(child, 'close').then(([code, signal]) => {
      this.#hasEnded = true;
      this.#changes.emit('change');
      return code ?? signal;
    });
  }

  /** Resolves once the output has held `text` that many times, and fails if it ends first. */
  async waitFor(text: string, times = 1): Promise<void> {
    while (this.output.split(text).length <= times) {
      if (this.#hasEnded) throw new Error(`it ended without printing "${text}":\n${this.output}`);
      await once(this.#changes, 'change');
    }
  }

  /** Presses Ctrl-C, unless another signal is named. */
  interrupt(signal = 'SIGINT'): Promise<number | string> {
    if (!this.#hasEnded && this.#pid !== undefined) process.kill(-this.#pid, signal);
    return this.ended;
  }
}
