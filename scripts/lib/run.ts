// Runs other programs from the repository's root, never through a shell.
// Nothing here blocks the event loop, which has to keep any held lock fresh.

import { spawn, type StdioOptions } from 'node:child_process';
import path from 'node:path';
import { inRepo, ROOT } from './paths.ts';

/** Variables to set on top of this process's own. */
export type Env = Record<string, string>;

function execute(command: string, args: string[], env: Env, stdio: StdioOptions): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = spawn(command, args, {
      cwd: ROOT,
      env: { ...process.env, ...env },
      stdio,
    });
    let stdout = '';
    let stderr = '';
    child.stdout?.setEncoding('utf8').on('data', (text: string) => (stdout += text));
    child.stderr?.setEncoding('utf8').on('data', (text: string) => (stderr += text));
    child.on('error', (cause) => reject(new Error(`cannot run ${command}`, { cause })));
    child.on('close', (code, signal) => {
      if (code === 0) return resolve(stdout.trim());
      const line = [path.basename(command), ...args].join(' ');
      reject(new Error(`"${line}" ended with ${signal ?? `exit code ${code}`}\n${stderr}`.trim()));
    });
  });
}

/** Shows the program's output as it comes, and fails unless it exits with 0. */
export async function run(command: string, args: string[], env: Env = {}): Promise<void> {
  await execute(command, args, env, 'inherit');
}

/** Gives the program's output, and fails unless it exits with 0. */
export function capture(command: string, args: string[], env: Env = {}): Promise<string> {
  return execute(command, args, env, ['ignore', 'pipe', 'pipe']);
}

/** As `capture`, but shows the program's progress and errors as they come. */
export function captureStdout(command: string, args: string[], env: Env = {}): Promise<string> {
  return execute(command, args, env, ['ignore', 'pipe', 'inherit']);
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
