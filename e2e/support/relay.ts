// `cooperage relay` in a process of its own, which comes back at the same address after a kill.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { Command } from './command.ts';
import { builtCli } from './paths.ts';

export class RelayProcess {
  address = '';
  readonly #home = mkdtempSync(path.join(tmpdir(), 'cooperage-relay-'));
  #command: Command | undefined;

  /** Does nothing if it is running. */
  async start(): Promise<void> {
    if (this.#command) return;
    const port = /tcp\/(\d+)/.exec(this.address)?.[1] ?? '0';
    this.#command = new Command(process.execPath, [builtCli, 'relay', '--port', port], {
      env: { ...process.env, COOPERAGE_HOME: this.#home },
    });
    await this.#command.waitFor('/p2p/');
    this.address = this.#command.stdout.trim();
  }

  async kill(): Promise<void> {
    await this.#command?.interrupt('SIGKILL');
    this.#command = undefined;
  }

  async discard(): Promise<void> {
    await this.kill();
    rmSync(this.#home, { recursive: true, force: true });
  }
}
