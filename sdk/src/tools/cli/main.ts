#!/usr/bin/env node
// The `cooperage` command. Its status is 0 on success, 1 if the work failed, and 2 if the command
// line itself was wrong. Commands import what is heavy only when they run, so that help is instant.

import { Command, CommanderError } from 'commander';
import { readManifest } from '../../assets.ts';
import { messageOf } from '../../protocol/index.ts';
import { addBrowserCommand } from './browser.ts';
import { addBundleCommand } from './bundle.ts';
import { addDaemonCommand } from './daemon.ts';
import { addDevelopCommands } from './develop.ts';
import { addInitCommand } from './init.ts';
import { addRelayCommand } from './relay.ts';
import { addRunCommand } from './run.ts';

const EXIT_FAILED = 1;
const EXIT_USAGE = 2;

const program = new Command('cooperage')
  .description('Bundle vats, and run them in the browser or under Node.')
  .version(readManifest().version)
  .showHelpAfterError('(add --help for usage)')
  .addHelpText('after', '\nExit codes: 0 success, 1 failure, 2 a mistake in the command line.')
  .exitOverride();

addInitCommand(program);
addBundleCommand(program);
addDevelopCommands(program);
addBrowserCommand(program);
addRunCommand(program);
addDaemonCommand(program);
addRelayCommand(program);

// A reader such as `head` may leave early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
  } else {
    // Work that failed half-way may have left something open, so the process is not left to drain.
    await new Promise((flushed) => process.stdout.write('', flushed));
    process.stderr.write(`error: ${messageOf(error)}\n`, () => process.exit(EXIT_FAILED));
  }
}
