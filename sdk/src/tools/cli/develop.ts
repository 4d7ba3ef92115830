// `cooperage serve`, `watch` and `start`: keep a folder's bundles served, up to date, or both.

import type { Command } from 'commander';
import {
  describeBundle,
  isFolder,
  JSON_EVENTS_HELP,
  makeReporter,
  portOption,
  type Reporter,
  untilInterrupted,
} from './terminal.ts';

const DEFAULT_PORT = 3000;

interface Options {
  port: number;
  json?: boolean;
}

type Job = (
  folder: string,
  reporter: Reporter,
  options: Options,
) => Promise<{ close(): Promise<void> }>;

const serve: Job = async (folder, reporter, { port }) => {
  const { serveFolder } = await import('../bundler/serve-folder.ts');
  const server = await serveFolder(folder, port);
  const url = `http://localhost:${String(server.port)}/`;
  reporter.event('serving', { folder, url }, `Serving ${folder} at ${url}`);
  return server;
};

const watch: Job = async (folder, reporter) => {
  const { watchFolder } = await import('../bundler/watch-folder.ts');
  const watcher = await watchFolder(folder, {
    onBundled: (written) => reporter.event('bundled', written, describeBundle(written)),
    onRemoved: (bundle) => reporter.event('removed', { bundle }, `Removed ${bundle}`),
    onError: (error) => reporter.error(error),
  });
  reporter.event('watching', { folder }, `Watching ${folder}`);
  return watcher;
};

function runUntilInterrupted(...jobs: Job[]) {
  return async (folder: string, options: Options): Promise<void> => {
    if (!(await isFolder(folder))) throw new Error(`${folder} is a file, not a folder`);
    const interrupted = untilInterrupted();
    const running = [];
    for (const job of jobs) running.push(await job(folder, makeReporter(options.json), options));
    await interrupted;
    await Promise.all(running.map((job) => job.close()));
  };
}

export function addDevelopCommands(program: Command): void {
  const port = portOption(DEFAULT_PORT);
  const add = (name: string, description: string, ...jobs: Job[]) =>
    program
      .command(name)
      .description(description)
      .argument('<dir>', 'the folder')
      .option('--json', JSON_EVENTS_HELP)
      .action(runUntilInterrupted(...jobs));

  add('serve', "serve a folder's files to this computer only", serve).addOption(port);
  add('watch', "bundle a folder's vats, and again whenever they change", watch);
  // The folder is served last, so that whoever waits for the port finds the bundles there.
  add('start', 'bundle, watch and serve a folder', watch, serve).addOption(port);
}
