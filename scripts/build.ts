// `npm run build`: writes the unpacked extension and the npm package. Several may run at once.
//   --quick       barely optimised wasm, and no package
//   --no-rust     the wasm last built, and no package
//   --pack        the package too, with either of those
//   --no-tarball  the package's files without the tarball, for when npm is the one packing

import { writeFile } from 'node:fs/promises';
import { parseArgs } from 'node:util';
import { assembleExtension } from './build/extension.ts';
import { buildNodeThreads } from './build/node-threads.ts';
import { buildPackage } from './build/package.ts';
import {
  BINDINGS_DIR,
  compileWasm,
  type Profile,
  publishBindings,
  WASM_TARGET_DIR,
} from './build/wasm.ts';
import { withLock } from './lib/lock.ts';
import { EXTENSION_DIR, PACKAGE_NOTICES } from './lib/paths.ts';
import { announce } from './lib/progress.ts';
import { BundledPackages } from './notices/bundled.ts';
import { makeNotices } from './notices/index.ts';

/** With no profile, no Rust is compiled. */
export async function build(profile: Profile | undefined): Promise<void> {
  // The bindings have a lock of their own, so that a build without Rust never waits for cargo.
  const assemble = () =>
    withLock(BINDINGS_DIR, async () => {
      if (profile) await publishBindings(profile);
      const bundled = new BundledPackages();
      await assembleExtension(EXTENSION_DIR, {}, bundled);
      await buildNodeThreads([bundled.plugin]);
      // The package's library adds nothing, for it leaves every dependency to be installed by npm.
      await writeFile(PACKAGE_NOTICES, await makeNotices(bundled));
      announce(`Built ${EXTENSION_DIR}`);
    });
  if (!profile) return assemble();
  await withLock(WASM_TARGET_DIR, async () => {
    await compileWasm(profile);
    await assemble();
  });
}

export async function main(args: string[]): Promise<void> {
  const flag = { type: 'boolean' } as const;
  const { values } = parseArgs({
    args,
    options: { quick: flag, 'no-rust': flag, pack: flag, 'no-tarball': flag },
  });
  const profile = values['no-rust'] ? undefined : values.quick ? 'quick' : 'release';
  await build(profile);
  if (profile === 'release' || values.pack) await buildPackage({ tarball: !values['no-tarball'] });
}
