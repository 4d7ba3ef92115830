// The software that reaches the build already compiled, so that neither esbuild nor cargo can list
// it: what is inside quickjs.wasm, and Rust's standard library. The files in texts/ are those
// projects' own licence terms, and must stay word for word as they are.

import { readFile } from 'node:fs/promises';
import { inRepo } from '../lib/paths.ts';
import { readPackage } from './bundled.ts';
import { type Component, mitLicence } from './component.ts';

/** The release whose wasm was found to hold QuickJS-NG, wasi-libc and nothing else. */
const QUICKJS_WASI_VERSION = '3.7.1';

const readText = (name: string) => readFile(new URL(`texts/${name}.txt`, import.meta.url), 'utf8');

async function readEngineParts(): Promise<Component[]> {
  const wrapper = await readPackage(inRepo('node_modules/quickjs-wasi'));
  if (wrapper.version !== QUICKJS_WASI_VERSION) {
    throw new Error(
      `scripts/notices/precompiled.ts lists what quickjs-wasi ${QUICKJS_WASI_VERSION} holds: ` +
        `bring it up to date for ${String(wrapper.version)}`,
    );
  }
  const quickJs = await mitLicence([
    'Copyright (c) 2017-2026 Fabrice Bellard',
    'Copyright (c) 2017-2024 Charlie Gordon',
    'Copyright (c) 2023-2026 Ben Noordhuis',
    'Copyright (c) 2023-2026 Saúl Ibarra Corretgé',
  ]);
  const libc = await mitLicence([
    'Copyright (c) the wasi-libc contributors',
    'Copyright (c) 2005-2020 Rich Felker, et al.',
    'Copyright (c) 2011 Valentin Ochs',
    'Copyright (c) 2017-2018 Arm Limited',
  ]);
  return [
    wrapper,
    {
      name: 'QuickJS-NG',
      licence: 'MIT AND Unicode-3.0',
      texts: [quickJs, await readText('unicode')],
    },
    {
      name: 'wasi-libc, with musl, cloudlibc and dlmalloc',
      licence: 'MIT AND BSD-2-Clause AND SunPro AND CC0-1.0',
      texts: [libc, await readText('bsd-in-libc'), await readText('sun-maths')],
    },
  ];
}

async function readRustLibrary(): Promise<Component> {
  return {
    name: "Rust's standard library, with compiler-builtins, dlmalloc, hashbrown and rustc-demangle",
    licence: '(MIT OR Apache-2.0) AND Unicode-3.0',
    texts: [
      await mitLicence([
        'Copyright (c) The Rust Project Developers',
        'Copyright (c) 2014 Alex Crichton',
        "Copyright (c) 2016 Amanieu d'Antras",
      ]),
      await readFile(inRepo('LICENSE-APACHE'), 'utf8'),
      await readText('unicode'),
    ],
  };
}

export async function readPrecompiled(): Promise<Component[]> {
  return [...(await readEngineParts()), await readRustLibrary()];
}
