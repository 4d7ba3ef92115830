// `cooperage bundle` writes NAME.bundle beside each vat. A vat that fails does not stop the rest.

import path from 'node:path';
import type { Command } from 'commander';
import type { WrittenBundle } from '../bundler/vat-files.ts';
import { describeBundle, isFolder, makeReporter } from './terminal.ts';

async function vatsNamedBy(target: string): Promise<string[]> {
  const { findVats, isSource } = await import('../bundler/vat-files.ts');
  if (await isFolder(target)) {
    const vats = await findVats(target);
    if (vats.length === 0) throw new Error(`${target}: no file in it exports buildRootObject`);
    return vats;
  }
  if (!isSource(target))
    throw new Error(`${target}: a vat's source is a .js, .ts, .mjs or .mts file`);
  return [path.normalize(target)];
}

async function bundle(targets: string[], { json }: { json?: boolean }): Promise<void> {
  const { bundleVat } = await import('../bundler/bundle-vat.ts');
  const { writeBundle } = await import('../bundler/vat-files.ts');
  function fail(error: unknown): [] {
    makeReporter().error(error);
    process.exitCode = 1;
    return [];
  }

  const sources = new Map<string, string>();
  for (const target of targets) {
    for (const source of await vatsNamedBy(target).catch(fail)) {
      sources.set(path.resolve(source), source);
    }
  }
  const written: WrittenBundle[] = [];
  for (const source of sources.values()) {
    try {
      const one = await writeBundle(source, await bundleVat(source));
      written.push(one);
      if (!json) console.log(describeBundle(one));
    } catch (error) {
      fail(error);
    }
  }
  if (json) console.log(JSON.stringify(written));
}

export function addBundleCommand(program: Command): void {
  program
    .command('bundle')
    .description('bundle vats, each to NAME.bundle beside its source')
    .argument('<paths...>', 'JavaScript or TypeScript files, or folders to search for vats')
    .option('--json', 'print the list of bundles as JSON')
    .action(bundle);
}
