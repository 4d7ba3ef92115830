// npm's `prepare`: builds the package when npm is about to pack it, as it does for `npm pack` and to
// install it from a git URL. npm also runs this after installing the checkout's own dependencies,
// when it must do nothing, so it is plain JavaScript and imports only what Node has.

import { spawnSync } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = realpathSync(fileURLToPath(new URL('..', import.meta.url)));
const { COOPERAGE_PREPARED, npm_command = '', npm_config_local_prefix = root } = process.env;

// For a git URL, npm first runs an install inside the clone. The run that counts comes after that,
// from the npm of the project that is installing it.
const isForAnotherProject = realpathSync(npm_config_local_prefix) !== root;

// npm also prepares a folder that it links to, which may be an installed copy, with nothing to build.
const needsBuild = !COOPERAGE_PREPARED && existsSync(new URL('bootstrap.js', import.meta.url));

if (needsBuild && (isForAnotherProject || ['pack', 'publish'].includes(npm_command))) {
  const { status } = spawnSync(
    process.execPath,
    ['scripts/bootstrap.js', 'build', '--no-tarball'],
    {
      cwd: root,
      // The build may run npm itself, which must not come back here.
      env: { ...process.env, COOPERAGE_PREPARED: '1' },
      // The output of `npm pack` is the tarball's name, for scripts to read.
      stdio: ['ignore', process.stderr, 'inherit'],
    },
  );
  process.exitCode = status ?? 1;
}
