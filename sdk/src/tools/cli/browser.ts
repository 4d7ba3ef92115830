// `cooperage browser`: opens the extension's panel, on a cluster if one is named.

import type { Command } from 'commander';
import type { SessionFlags } from './browser-session.ts';
import { JSON_EVENTS_HELP } from './terminal.ts';

async function browser(file: string | undefined, flags: SessionFlags, command: Command) {
  if (file === undefined && (flags.watch || flags.fresh)) {
    command.error(`error: --${flags.watch ? 'watch' : 'fresh'} needs a cluster file`);
  }
  const { runSession } = await import('./browser-session.ts');
  await runSession(file, flags);
}

export function addBrowserCommand(program: Command): void {
  program
    .command('browser')
    .description('open the extension in Chromium, with a cluster running')
    .argument('[cluster.json]', 'launched the first time; afterwards changed vats are upgraded')
    .option('--watch', 'upgrade a vat in place whenever its code is saved')
    .option('--fresh', "delete the cluster's data, and launch it again")
    .option('--headless', 'show no window, and exit unless watching; implied with no display')
    .option(
      '--profile <dir>',
      'where the browser keeps its state (default: COOPERAGE_HOME/browser, or in ~/snap for a snap)',
    )
    .option('--verbose', "also print the vats' debug logs")
    .option('--json', JSON_EVENTS_HELP)
    .action(browser);
}
