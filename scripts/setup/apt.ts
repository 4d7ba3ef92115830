// Installs Debian packages, through sudo for anyone but root.

import { existsSync, readFileSync } from 'node:fs';
import { announce } from '../lib/progress.ts';
import { run } from '../lib/run.ts';

/** Debian itself: its derivatives lack these packages, or make Chromium a snap. */
export function isDebian(): boolean {
  const release = '/etc/os-release';
  return existsSync(release) && /^ID="?debian"?$/m.test(readFileSync(release, 'utf8'));
}

function aptGet(args: string[]): Promise<void> {
  const line = ['DEBIAN_FRONTEND=noninteractive', 'apt-get', '-o', 'DPkg::Lock::Timeout=600'];
  return process.getuid?.() === 0
    ? run('env', [...line, ...args])
    : run('sudo', ['env', ...line, ...args]);
}

export async function aptInstall(packages: string[]): Promise<void> {
  announce(`Installing Debian packages: ${packages.join(', ')}`);
  // One unreachable source fails the update, though it may not be the one these come from.
  await aptGet(['update']).catch(() => announce('Going on with the package lists at hand'));
  await aptGet(['install', '--yes', '--no-install-recommends', ...packages]);
}
