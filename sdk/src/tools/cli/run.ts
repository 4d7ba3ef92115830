// `cooperage run`: launches a cluster file under Node, in a kernel that keeps nothing. The result
// of `bootstrap` goes to stdout, and all that the vats log to stderr.

import type { Command } from 'commander';
import { setTimeout as sleep } from 'node:timers/promises';
import type { NodeKernel } from '../../node-host/make-kernel.ts';
import { messageOf } from '../../protocol/index.ts';
import { logToStderr, printable } from '../daemon/log.ts';
import { untilInterrupted } from './terminal.ts';

const DRAIN_MS = 2_000;
const DRAIN_POLL_MS = 10;

interface Flags {
  json?: boolean;
  keepRunning?: boolean;
  verbose?: boolean;
}

/**
 * Waits a little for the queues to empty. Otherwise chance would decide whether a message that
 * `bootstrap` sent, and did not wait for, is delivered.
 */
async function drain(kernel: NodeKernel): Promise<void> {
  const deadlineMs = performance.now() + DRAIN_MS;
  while ((await kernel.getStatus()).counts.queued > 0 && performance.now() < deadlineMs) {
    await sleep(DRAIN_POLL_MS);
  }
}

async function run(file: string, { json, keepRunning, verbose }: Flags): Promise<void> {
  const { makeKernel } = await import('../../node-host/make-kernel.ts');
  const { loadClusterFile } = await import('../../node-host/cluster-file.ts');
  const { showValue } = await import('./show-value.ts');
  const kernel = await makeKernel({
    log(entry) {
      if (verbose || entry.level !== 'debug') logToStderr(entry);
    },
  });
  try {
    const config = await loadClusterFile(file, (bytes) => kernel.readClusterFile(bytes));
    const launched = await kernel.launchSubcluster(config);
    const interrupted = keepRunning ? untilInterrupted() : undefined;
    console.log(json ? JSON.stringify(launched) : printable(showValue(launched.bootstrapResult)));
    await (interrupted ?? drain(kernel));
  } catch (cause) {
    throw new Error(printable(messageOf(cause)), { cause });
  } finally {
    await kernel.stop();
  }
}

export function addRunCommand(program: Command): void {
  program
    .command('run')
    .description('run a cluster under Node, and print the result of its bootstrap')
    .argument('<cluster.json>', 'the cluster file; paths in it are relative to it')
    .option('--json', 'print { subclusterId, rootKref, bootstrapResult } as JSON')
    .option('--keep-running', 'let the vats run on after the result, until Ctrl-C')
    .option('--verbose', "also print the vats' debug logs")
    .action(run);
}
