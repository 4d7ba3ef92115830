// `npm run build`: writes the unpacked extension and the npm package. Several may run at once.
//   --quick    barely optimised wasm, and no package
//   --no-rust  the wasm last built, and no package

import path from 'node:path';
import { parseArgs } from 'node:util';
import { assembleExtension } from './build/extension.ts';
import {
  BINDINGS_DIR,
  compileWasm,
  type Profile,
  publishBindings,
  WASM_TARGET_DIR,
} from './build/wasm.ts';
import { withLock } from './lib/lock.ts';
import { EXTENSION_DIR, inRepo, PACKAGED_EXTENSION_DIR } from './lib/paths.ts';
import { announce } from './lib/progress.ts';
import { captureNpm } from './lib/run.ts';

/** With no profile, no Rust is compiled. */
export async function build(profile: Profile | undefined): Promise<void> {
  // The bindings have a lock of their own, so that a build without Rust never waits for cargo.
  const assemble = () =>
    withLock(BINDINGS_DIR, async () => {
      if (profile) await publishBindings(profile);
      await assembleExtension(EXTENSION_DIR);
      announce(`Built ${EXTENSION_DIR}`);
      if (profile === 'release' && EXTENSION_DIR === PACKAGED_EXTENSION_DIR) await pack();
    });
  if (!profile) return assemble();
  await withLock(WASM_TARGET_DIR, async () => {
    await compileWasm(profile);
    await assemble();
  });
}

async function pack(): Promise<void> {
  const dist = inRepo('dist');
  const file = await captureNpm(['pack', '--loglevel=error', '--pack-destination', dist]);
  announce(`Packed ${path.join(dist, file)}`);
}

export async function main(args: string[]): Promise<void> {
  const { values } = parseArgs({
    args,
    options: { quick: { type: 'boolean' }, 'no-rust': { type: 'boolean' } },
  });
  await build(values['no-rust'] ? undefined : values.quick ? 'quick' : 'release');
}
