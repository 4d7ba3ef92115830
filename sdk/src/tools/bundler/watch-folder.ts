// Keeps the bundle of every vat under a folder up to date. esbuild watches what each vat imports;
// the folder itself is watched only for vats that come and go.

import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import path from 'node:path';
import { watch } from 'chokidar';
import { type Watcher, watchVat } from './bundle-vat.ts';
import {
  bundlePathOf,
  findVats,
  isPassedOver,
  isSource,
  sourcesOf,
  writeBundle,
  type WrittenBundle,
} from './vat-files.ts';

/** Editors save in several steps, in the middle of which a file may be empty or gone. */
const SETTLE_MS = 100;

export interface FolderListener {
  onBundled(written: WrittenBundle): void;
  onRemoved(bundle: string): void;
  onError(error: unknown): void;
}

/** Resolves once every vat that is there has been bundled, or has failed to be. */
export async function watchFolder(folder: string, listener: FolderListener): Promise<Watcher> {
  const vats = new Map<string, Watcher>();
  const onError = (error: unknown) => listener.onError(error);

  async function add(source: string): Promise<void> {
    const watcher = await watchVat(source, async (outcome) => {
      try {
        listener.onBundled(await writeBundle(source, await outcome));
      } catch (error) {
        if (existsSync(source)) onError(error);
      }
    });
    vats.set(source, watcher);
  }

  /** A vat is kept for as long as its file is, so that losing its entry point is reported. */
  async function scan(): Promise<void> {
    for (const [source, watcher] of vats) {
      if (existsSync(source)) continue;
      vats.delete(source);
      await watcher.close();
      const bundle = bundlePathOf(source);
      if (!existsSync(bundle) || sourcesOf(bundle).some((other) => vats.has(other))) continue;
      await rm(bundle, { force: true });
      listener.onRemoved(bundle);
    }
    for (const source of await findVats(folder)) if (!vats.has(source)) await add(source);
  }

  let scans = Promise.resolve();
  let timer: NodeJS.Timeout | undefined;
  const scanInTurn = () => void (scans = scans.then(scan).catch(onError));

  const root = path.resolve(folder);
  const files = watch(root, {
    ignoreInitial: true,
    followSymlinks: false,
    ignored: (file) => path.resolve(file) !== root && isPassedOver(path.basename(file)),
  });
  files.on('error', onError).on('all', (_event, file) => {
    if (!isSource(file)) return;
    clearTimeout(timer);
    timer = setTimeout(scanInTurn, SETTLE_MS);
  });
  await new Promise<void>((resolve) => files.once('ready', resolve));
  scanInTurn();
  await scans;

  return {
    async close() {
      await files.close();
      clearTimeout(timer);
      await scans;
      await Promise.all([...vats.values()].map((watcher) => watcher.close()));
    },
  };
}
