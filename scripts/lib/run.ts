// Runs other programs from the repository's root, never through a shell.
// Nothing here blocks the event loop, which has to keep any held lock fresh.

import { spawn } from 'node:child_process';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { inRepo, ROOT } from './paths.ts';
import { linePrefix } from './progress.ts';

/** Variables to set on top of this process's own. */
export type Env = Record<string, string>;

/** Which of a program's streams the user sees. The others are collected. */
type Shown = ('stdout' | 'stderr')[];

function execute(command: string, args: string[], env: Env, shown: Shown): Promise<string> {
  const prefix = linePrefix();
  // With no prefix to add, the program gets the terminal itself, and so keeps its colours.
  const mode = (name: Shown[number]) => (shown.includes(name) && !prefix ? 'inherit' : 'pipe');
  return new Promise((resolve, reject) => {
    const child = spawn(command, args, {
      cwd: ROOT,
      env: { ...process.env, ...env },
      stdio: [mode('stdout') === 'inherit' ? 'inherit' : 'ignore', mode('stdout'), mode('stderr')],
    });
    const collected = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      const input = child[name]?.setEncoding('utf8');
      if (input && shown.includes(name)) {
        createInterface({ input }).on('line', (line) => process[name].write(`${prefix}${line}\n`));
      } else {
        input?.on('data', (text: string) => (collected[name] += text));
      }
    }
    child.on('error', (cause) => reject(new Error(`cannot run ${command}`, { cause })));
    child.on('close', (code, signal) => {
      const { stdout, stderr } = collected;
      if (code === 0) return resolve(stdout.trim());
      const line = [path.basename(command), ...args].join(' ');
      reject(new Error(`"${line}" ended with ${signal ?? `exit code ${code}`}\n${stderr}`.trim()));
    });
  });
}

/** Shows the program's output as it comes, and fails unless it exits with 0. */
export async function run(command: string, args: string[], env: Env = {}): Promise<void> {
  await execute(command, args, env, ['stdout', 'stderr']);
}

/** Gives the program's output, and fails unless it exits with 0. */
export function capture(command: string, args: string[], env: Env = {}): Promise<string> {
  return execute(command, args, env, []);
}

/** As `capture`, but shows the program's progress and errors as they come. */
export function captureStdout(command: string, args: string[], env: Env = {}): Promise<string> {
  return execute(command, args, env, ['stderr']);
}

/** As `capture`, for a question: a program that is missing or fails gives no answer. */
export function probe(command: string, args: string[]): Promise<string | undefined> {
  return capture(command, args).catch(() => undefined);
}

/** Runs a script of an installed package, named by its path under node_modules. */
export function runTool(script: string, args: string[], env: Env = {}): Promise<void> {
  return run(process.execPath, [inRepo('node_modules', script), ...args], env);
}

export function captureNpm(args: string[], env: Env = {}): Promise<string> {
  // On Windows `npm` is a batch file, which only a shell can start; its script needs none.
  const script = process.env.npm_execpath;
  return script?.endsWith('npm-cli.js')
    ? capture(process.execPath, [script, ...args], env)
    : capture('npm', args, env);
}
