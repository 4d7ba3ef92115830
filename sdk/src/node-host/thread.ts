// Starts one of the host's own threads, and links this one to it. Calls in flight when the thread
// ends are rejected, so nobody waits for ever.

import { Worker } from 'node:worker_threads';
import { type AssetName, assetPath } from '../assets.ts';
import { link } from './threads/protocol.ts';

export function startThread<Theirs extends object, Ours extends object>(
  script: AssetName,
  ours: Ours,
  onError?: (error: Error) => void,
) {
  // The process's options, such as a loader of TypeScript, would only slow its start.
  const thread = new Worker(assetPath(script), { env: {}, execArgv: [] });
  const calls = link<Theirs, Ours>(thread, ours);
  let failure: Error | undefined;
  thread.on('error', (error) => {
    failure = error;
    onError?.(error);
  });
  const ended = new Promise<void>((resolve) => {
    thread.on('exit', () => {
      calls.$close(failure ?? new Error('its thread has ended'));
      resolve();
    });
  });
  return {
    calls,
    end(): Promise<void> {
      void thread.terminate();
      return ended;
    },
  };
}
