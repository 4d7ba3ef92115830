// What the tests of the Node host share: kernels that end with their test, and real processes.

import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { onTestFinished } from 'vitest';
import { rootSource, writeSource } from '../../../e2e/support/bundler.ts';
import { builtCli, builtNodeHost } from '../../../e2e/support/paths.ts';
import { counterSource } from '../../../e2e/support/vats.ts';
import { LATE_WASM_TIERING } from '../../../e2e/support/wasm-tiering.ts';
import type { VatConfig } from '../../src/protocol/index.ts';
import {
  kunser,
  makeKernel,
  type NodeKernel,
  type NodeKernelOptions,
} from '../../src/node-host/index.ts';

export const vatWith = (methods = '', setup = ''): VatConfig => ({
  sourceSpec: writeSource(rootSource(methods, setup)),
});

export const counter = (methods = '', setup = ''): VatConfig => ({
  sourceSpec: writeSource(counterSource(methods, setup)),
});

export function driving(kernel: NodeKernel) {
  return {
    kernel,
    launch: async (vat: VatConfig, services: string[] = []) =>
      (await kernel.launchSubcluster({ bootstrap: 'main', vats: { main: vat }, services }))
        .rootKref,
    // eslint-disable-next-line @typescript-eslint/no-explicit-any -- A vat's answer has no type.
    call: async (target: string, method: string, ...args: unknown[]): Promise<any> =>
      kunser(await kernel.queueMessage(target, method, args)),
  };
}

export async function openKernel(options?: NodeKernelOptions) {
  const kernel = await makeKernel({ log: () => undefined, ...options });
  onTestFinished(() => kernel.stop());
  return driving(kernel);
}

export async function outcomeOf(child: ChildProcess) {
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout!),
    text(child.stderr!),
    once(child, 'exit'),
  ]);
  return { code: code as number | null, stdout, stderr };
}

interface Surroundings {
  cwd?: string;
  env?: Record<string, string>;
  input?: string;
}

export function startNode(args: string[], { cwd, env, input }: Surroundings = {}) {
  const child = spawn(process.execPath, [LATE_WASM_TIERING, ...args], {
    cwd,
    env: { ...process.env, ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  child.stdin.end(input);
  return child;
}

/** Runs a module that can use `makeKernel` and `kunser`, in a process of its own. */
export function startHost(source: string) {
  const host = pathToFileURL(builtNodeHost).href;
  const script = `import { kunser, makeKernel } from ${JSON.stringify(host)}; ${source}`;
  return startNode(['--input-type=module', '--eval', script]);
}

export const startCli = (args: string[], surroundings?: Surroundings) =>
  startNode([builtCli, ...args], surroundings);

export const cli = (args: string[], surroundings?: Surroundings) =>
  outcomeOf(startCli(args, surroundings));
