// Finds the crates that are linked into the wasm files, from what cargo says that it compiled.

import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { WASM_TARGET } from '../setup/rust.ts';
import { type Component, readComponent } from './component.ts';

interface CargoMessage {
  reason: string;
  package_id: string;
  manifest_path: string;
  filenames: string[];
}

/** Macros and build scripts are compiled for this computer, and a `path` crate is our own. */
const isLinkedThirdParty = ({ reason, package_id, filenames }: CargoMessage): boolean =>
  reason === 'compiler-artifact' &&
  !package_id.startsWith('path+') &&
  filenames.some((file) => file.split(path.sep).includes(WASM_TARGET));

/** Cargo rewrites a manifest as it publishes it, so `[package]` comes first and has one layout. */
async function readCrate(manifestFile: string): Promise<Component> {
  const manifest = await readFile(manifestFile, 'utf8');
  const field = (key: string) => new RegExp(`^${key} = "(.*)"`, 'm').exec(manifest)?.[1];
  const [name, version] = [field('name'), field('version')];
  if (!name || !version) throw new Error(`${manifestFile} gives no name and version of its crate`);
  const authorList = /^authors = \[(.*?)\]/ms.exec(manifest)?.[1] ?? '';
  const authors = authorList.match(/"[^"]*"/g)?.map((quoted) => quoted.slice(1, -1)) ?? [];
  const declared = { name, version, licence: field('license'), authors };
  return readComponent(declared, path.dirname(manifestFile));
}

/** `messages` is the output of a build for wasm in cargo's JSON format. */
export function readLinkedCrates(messages: string): Promise<Component[]> {
  const manifests = messages
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line) as CargoMessage)
    .filter(isLinkedThirdParty)
    .map((message) => message.manifest_path);
  return Promise.all([...new Set(manifests)].map(readCrate));
}
