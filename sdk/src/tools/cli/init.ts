// `cooperage init`: copies a small working project into a folder. It never overwrites a file.

import { existsSync, lstatSync } from 'node:fs';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import path from 'node:path';
import type { Command } from 'commander';
import { assetPath, PACKAGE_ROOT } from '../../assets.ts';
import { isFolder } from './terminal.ts';

const exists = (file: string) => lstatSync(file, { throwIfNoEntry: false }) !== undefined;

async function readTemplate(): Promise<Map<string, string>> {
  const files = new Map<string, string>();
  for (const name of (await readdir(assetPath('template'), { recursive: true })).sort()) {
    const file = path.join(assetPath('template'), name);
    if (!(await isFolder(file))) files.set(name, await readFile(file, 'utf8'));
  }
  return files;
}

function isInstalledFor(folder: string): boolean {
  const { resolve } = createRequire(path.resolve(folder, 'package.json'));
  return (resolve.paths('cooperage') ?? []).some((it) => existsSync(path.join(it, 'cooperage')));
}

/**
 * The manifest depends on this copy of the package by its path, since a version alone would not say
 * where the copy came from.
 */
function makeManifest(): string {
  const manifest = {
    private: true,
    type: 'module',
    scripts: { start: 'cooperage browser cluster.json --watch', test: 'node --test' },
    dependencies: { cooperage: `file:${path.resolve(PACKAGE_ROOT)}` },
  };
  return `${JSON.stringify(manifest, null, 2)}\n`;
}

async function init(folder: string, { json }: { json?: boolean }): Promise<void> {
  if (existsSync(folder) && !(await isFolder(folder))) {
    throw new Error(`${folder} is a file, not a folder`);
  }
  const inFolder = (name: string) => path.join(folder, name);
  const files = await readTemplate();
  const taken = [...files.keys()].map(inFolder).filter(exists);
  if (taken.length > 0) throw new Error(`not overwriting ${taken.join(', ')}; nothing was written`);

  const extras = { '.gitignore': 'node_modules/\n*.bundle\n', 'package.json': makeManifest() };
  for (const [name, text] of Object.entries(extras)) {
    if (!exists(inFolder(name))) files.set(name, text);
  }
  for (const [name, text] of files) {
    await mkdir(path.dirname(inFolder(name)), { recursive: true });
    await writeFile(inFolder(name), text, { flag: 'wx' });
  }

  const written = [...files.keys()].map(inFolder);
  if (json) return console.log(JSON.stringify({ files: written }));
  const install = files.has('package.json') ? 'npm install' : 'install cooperage there';
  const steps = [...(isInstalledFor(folder) ? [] : [install]), 'npx cooperage run cluster.json'];
  for (const file of written) console.log(`Wrote ${file}`);
  console.log(`Next${path.relative('.', folder) && `, in ${folder}`}: ${steps.join(', then ')}`);
}

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write a small project: two vats, a cluster file and a test')
    .argument('[dir]', 'the folder, which is made if it is missing', '.')
    .option('--json', 'print the list of files as JSON')
    .action(init);
}
