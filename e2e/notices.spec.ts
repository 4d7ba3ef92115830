// The packed package, and the extension inside it, carry the notices of all that they hold. What
// they hold is read here from the shipped files, and not from the lists that the build made.

import { readdirSync, readFileSync } from 'node:fs';
import { expect } from '@playwright/test';
import { TARBALL } from '../scripts/lib/paths.ts';
import { test } from './support/installed.ts';

/** esbuild heads each module of a script that it does not minify with the module's path. */
const MODULE_COMMENT = /^\s*\/\/ .*node_modules\/((?:@[^/\n]+\/)?[^/\n]+)\//gm;
/** Rust keeps the path of each source file that can panic, and a crate's folder has its version. */
const CRATE_PATH = /registry[\\/]src[\\/][^\\/]+[\\/]([\w-]+?)-(\d+\.\d+\.\d+)/g;

/** These are in minified scripts or in the snapshot engine, where no path is left to find. */
const UNMARKED = [
  ...['ses ', '@agoric/swingset-liveslots ', 'imurmurhash ', '@agoric/ertp '],
  ...['quickjs-wasi ', 'QuickJS-NG: ', 'wasi-libc, ', "Rust's standard library, "],
];

for (const [what, folder] of Object.entries({ package: 'dist', extension: 'dist/extension' })) {
  test(`the ${what} has the notices of every package and crate in it`, ({ project }) => {
    project.install(TARBALL);
    const dir = project.path('node_modules/cooperage', folder);
    const findIn = (suffix: string, pattern: RegExp) =>
      readdirSync(dir, { recursive: true, encoding: 'utf8' })
        .filter((name) => name.endsWith(suffix))
        .flatMap((name) => [...readFileSync(`${dir}/${name}`, 'latin1').matchAll(pattern)]);
    const packages = new Set(findIn('.js', MODULE_COMMENT).map(([, name]) => `${name!} `));
    const crates = new Set(findIn('.wasm', CRATE_PATH).map(([, name, at]) => `${name!} ${at!}: `));
    expect(packages).toContain('libp2p ');
    expect([...crates].join()).toMatch(/serde_json .*yew /);

    const notices = readFileSync(`${dir}/THIRD-PARTY-NOTICES.txt`, 'utf8');
    const entries = [...packages, ...crates, ...UNMARKED];
    expect(entries.filter((entry) => !notices.includes(`\n${entry}`))).toEqual([]);
    expect(notices).not.toMatch(/^(?:vitest|binaryen|syn|proptest|cooperage-kernel) \d/m);

    const textsOf = (entry: string) =>
      [...new RegExp(`^${entry}.*`, 'm').exec(notices)![0].matchAll(/\[\d+\]/g)]
        .map(([number]) => notices.split(`=\n${number}\n`)[1]!.split(/\n=+\n\[/)[0])
        .join();
    expect(textsOf('ses ')).toContain('Apache License');
    expect(textsOf('QuickJS-NG')).toMatch(/Fabrice Bellard.*Permission is hereby.*UNICODE/s);
    expect(textsOf('ed25519-dalek ')).toContain('Redistributions in binary form');
    expect(textsOf('libp2p ')).toContain('TERMS AND CONDITIONS');
  });
}
