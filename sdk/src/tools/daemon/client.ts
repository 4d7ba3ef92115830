// Calls a daemon, and starts one. Callers that race may each start a process: one gets the
// database's lock, and the others end before their callers return.

import { spawn } from 'node:child_process';
import { open } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { assetPath } from '../../assets.ts';
import { KernelError, unsendable } from '../../client/error.ts';
import { toFrame } from '../../protocol/index.ts';
import { connectToHome, type Home, prepareHome } from '../home.ts';
import { type Outcome, readLines } from './wire.ts';

const START_TIMEOUT_MS = 60_000;
/**
 * How long the process with the lock gets to start listening, before it is taken for a daemon that
 * was stopping.
 */
const WINNER_WAIT_MS = 2_000;
const RETRY_MS = 50;

/** What a daemon that was started in the background tells its starter. */
export type Verdict = 'listening' | 'locked' | { error: string };

/** The daemon would end a connection on which a line is too long, so such a call is not sent. */
function requestLine(method: string, params: unknown[]): string {
  try {
    return `${toFrame({ jsonrpc: '2.0', id: 1, method, params })}\n`;
  } catch (cause) {
    throw unsendable(method, cause);
  }
}

/** Makes one call on a connection, and closes it. */
export async function call(socket: Socket, method: string, params: unknown[]): Promise<unknown> {
  const line = await new Promise<string>((resolve, reject) => {
    const request = requestLine(method, params);
    function lost(): void {
      const message = 'the daemon ended before it answered; the call may have taken effect';
      reject(new KernelError({ code: 'DISCONNECTED', message }));
    }
    socket.on('error', lost).on('close', lost);
    readLines(socket, resolve);
    socket.write(request);
  }).finally(() => socket.destroy());
  const outcome = JSON.parse(line) as Outcome;
  if ('result' in outcome) return outcome.result;
  const { message, data } = outcome.error;
  throw new KernelError({ code: 'INVALID_ARGUMENT', ...data, message });
}

async function spawnDaemon(home: Home): Promise<Verdict> {
  const log = await open(home.log, 'a', 0o600);
  const child = spawn(process.execPath, [assetPath('cli.js'), 'daemon', 'start', '--detached'], {
    env: { ...process.env, COOPERAGE_HOME: home.root },
    stdio: ['ignore', log.fd, log.fd, 'ipc'],
    detached: true,
    windowsHide: true,
  });
  const verdict = new Promise<Verdict>((resolve) => {
    child.once('message', resolve);
    child.once('error', ({ message }) => resolve({ error: message }));
    child.once('disconnect', () => resolve({ error: `its process ended; see ${home.log}` }));
  });
  await log.close();
  await verdict;
  if (child.connected) child.disconnect();
  child.unref();
  return verdict;
}

async function awaitListener(home: Home): Promise<Socket | undefined> {
  const deadlineMs = performance.now() + WINNER_WAIT_MS;
  for (;;) {
    const socket = await connectToHome(home);
    if (socket || performance.now() > deadlineMs) return socket;
    await sleep(RETRY_MS);
  }
}

/** `started` says whether it was this caller's process that became the daemon. */
export async function connectOrStart(home: Home): Promise<{ socket: Socket; started: boolean }> {
  const deadlineMs = performance.now() + START_TIMEOUT_MS;
  let socket = await connectToHome(home);
  let started = false;
  while (!socket) {
    if (performance.now() > deadlineMs) {
      throw new Error(`no daemon answers, and some process keeps ${home.database} locked`);
    }
    await prepareHome(home);
    const verdict = await spawnDaemon(home);
    if (typeof verdict === 'object') throw new Error(`the daemon did not start: ${verdict.error}`);
    started = verdict === 'listening';
    socket = await awaitListener(home);
  }
  return { socket, started };
}
