// Installs the npm packages if need be, then runs scripts/<name>.ts. It has to work before anything
// is installed, so it is plain JavaScript and imports only what Node has.

import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

/** Compares versions, not a stamp, so that a plain `npm install` counts as being up to date. */
function packagesMatchLockFile() {
  /** @type {{ packages: Record<string, { version?: string, optional?: boolean }> }} */
  const lock = JSON.parse(readFileSync(path.join(root, 'package-lock.json'), 'utf8'));
  return Object.entries(lock.packages).every(([folder, { version, optional }]) => {
    if (folder === '' || optional) return true;
    const manifest = path.join(root, folder, 'package.json');
    return existsSync(manifest) && JSON.parse(readFileSync(manifest, 'utf8')).version === version;
  });
}

/** package.json gives the releases of Node as alternatives, each `^x.y.z` or `>=x.y.z`. */
function checkNodeVersion() {
  /** @type {{ engines: { node: string } }} */
  const { engines } = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'));
  const running = process.versions.node;
  const isSupported = engines.node.split(' || ').some((range) => {
    const least = range.replace(/^\D+/, '');
    if (range.startsWith('^') && parseInt(running) !== parseInt(least)) return false;
    return running.localeCompare(least, 'en', { numeric: true }) >= 0;
  });
  if (!isSupported) throw new Error(`Node ${engines.node} is needed, and this is ${running}`);
}

try {
  checkNodeVersion();
  if (!packagesMatchLockFile()) {
    console.log('==> Installing npm packages');
    // Through a shell, because on Windows npm is a batch file.
    const command = 'npm ci --include=dev --no-audit --no-fund';
    const { status } = spawnSync(command, { cwd: root, shell: true, stdio: 'inherit' });
    if (status !== 0) throw new Error(`"${command}" failed`);
  }

  const { register } = await import('tsx/esm/api');
  register();
  const [name, ...args] = process.argv.slice(2);
  const { main } = await import(`./${name}.ts`);
  await main(args);
} catch (error) {
  console.error(`\nerror: ${error instanceof Error ? error.message : error}`);
  if (error instanceof Error && error.cause instanceof Error) {
    if (!error.message.includes(error.cause.message)) console.error(error.cause.message);
  }
  process.exitCode = 1;
}
