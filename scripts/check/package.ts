// Checks the packed tarball as its users' tools will see it.

import { TARBALL } from '../lib/paths.ts';
import { runTool } from '../lib/run.ts';

export async function checkPackage(): Promise<void> {
  await runTool('publint/src/cli.js', ['run', TARBALL, '--strict']);
  // The profile is that of a package with no CommonJS: it checks `nodenext` from ESM, and `bundler`.
  await runTool('@arethetypeswrong/cli/dist/index.js', [
    TARBALL,
    '--profile=esm-only',
    '--no-definitely-typed',
    '--format=ascii',
  ]);
}
