// The built extension in a real browser, on a profile of its own that lasts through any number of
// runs. A run ends in an orderly `close` or in a `kill` that gives the browser no last word.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { type BrowserContext, type CDPSession, expect, type Page } from '@playwright/test';
import { launchExtension } from '../../sdk/src/tools/launcher/index.ts';
import { DISABLED_FEATURES } from './browser-features.ts';
import { type Client, clientIn } from './client.ts';
import { buildEmbedded } from './embedded.ts';
import { extensionDir } from './paths.ts';
import { LATE_WASM_TIERING } from './wasm-tiering.ts';

interface Run {
  context: BrowserContext;
  extensionId: string;
  devtools: CDPSession;
  killTree: () => void;
  pid: number;
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Looks the tree up beforehand, so that no time passes between deciding to kill and killing. */
function treeKiller(pid: number): () => void {
  if (process.platform === 'win32') {
    return () => void execFileSync('taskkill', ['/pid', String(pid), '/t', '/f']);
  }
  const groupOf = (member: number) =>
    Number(execFileSync('ps', ['-o', 'pgid=', '-p', String(member)], { encoding: 'utf8' }));
  const group = groupOf(pid);
  if (!(group > 1) || group === groupOf(process.pid)) {
    throw new Error('Playwright did not start the browser in a process group of its own');
  }
  return () => void process.kill(-group, 'SIGKILL');
}

export class ExtensionBrowser {
  readonly profileDir = mkdtempSync(path.join(tmpdir(), 'cooperage-profile-'));
  /** V8's flags for later runs. A compiler job on another thread keeps alive what it looks at. */
  readonly jsFlags = ['--expose-gc', '--no-concurrent-recompilation'];
  #embeddedDir: string | undefined;
  #run: Run | undefined;

  get #current(): Run {
    if (!this.#run) throw new Error('the browser is not running');
    return this.#run;
  }

  get isRunning(): boolean {
    return this.#run !== undefined;
  }

  get context(): BrowserContext {
    return this.#current.context;
  }

  /** A DevTools session with the browser itself, for what Playwright does not show as a page. */
  get devtools(): CDPSession {
    return this.#current.devtools;
  }

  /** The address of one of the extension's files. */
  url(file: string): string {
    return `chrome-extension://${this.#current.extensionId}/${file}`;
  }

  /**
   * Makes later runs use the extension with another `extension/src/embedding.ts`, given as the text
   * of its object: `embed('{ limits: { runningVats: 2 } }')`. `preamble` comes first in the module.
   */
  async embed(embedding: string, preamble = ''): Promise<void> {
    this.#embeddedDir ??= mkdtempSync(path.join(tmpdir(), 'cooperage-embedded-'));
    await buildEmbedded(this.#embeddedDir, `${preamble}\nexport const embedding = ${embedding};`);
  }

  /** Starts a run, and gives a client of its kernel. */
  async start(): Promise<Client> {
    const { context, extensionId } = await launchExtension({
      extensionDir: this.#embeddedDir ?? extensionDir,
      profileDir: this.profileDir,
      args: [
        `--js-flags=${[LATE_WASM_TIERING, ...this.jsFlags].join(' ')}`,
        `--disable-features=${DISABLED_FEATURES.join(',')}`,
      ],
    });
    try {
      const devtools = await context.browser()!.newBrowserCDPSession();
      const { processInfo } = await devtools.send('SystemInfo.getProcessInfo');
      const pid = processInfo.find(({ type }) => type === 'browser')!.id;
      this.#run = { context, extensionId, devtools, pid, killTree: treeKiller(pid) };
    } catch (error) {
      await context.close();
      throw error;
    }
    return this.connect(context.pages()[0]);
  }

  /** Loads the panel, which makes a new client, in a new page unless one is given. */
  async connect(page?: Page): Promise<Client> {
    page ??= await this.context.newPage();
    await page.goto(this.url('panel.html'));
    await page.waitForFunction(() => 'kernel' in globalThis);
    return clientIn(page);
  }

  /** Sends SIGKILL to all of the browser's processes at once, and waits until it has gone. */
  async kill(): Promise<void> {
    const { context, killTree, pid } = this.#current;
    killTree();
    // A browser that finds the profile's last owner alive hands over to it and exits.
    await expect.poll(() => isAlive(pid), 'the killed browser is gone').toBe(false);
    this.#run = undefined;
    await context.close();
  }

  async close(): Promise<void> {
    const run = this.#run;
    this.#run = undefined;
    await run?.context.close();
  }

  /** Ends the run, if there is one, and deletes the profile. */
  async discard(): Promise<void> {
    await this.close();
    rmSync(this.profileDir, { recursive: true, force: true, maxRetries: 10 });
    if (this.#embeddedDir) rmSync(this.#embeddedDir, { recursive: true, force: true });
  }
}
