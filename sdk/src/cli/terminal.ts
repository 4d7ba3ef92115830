// What the commands share: how they report to a person or a program, and how they are stopped.

import { stat } from 'node:fs/promises';
import type { WrittenBundle } from '../bundle/vat-files.ts';
import { messageOf } from '../client/error.ts';

const EXIT_INTERRUPTED = 130;

export const JSON_EVENTS_HELP = 'print each event as a line of JSON';

export interface Reporter {
  event(event: string, fields: object, text: string): void;
  /** A failure that the command outlives. */
  error(error: unknown): void;
}

export function makeReporter(json = false): Reporter {
  return {
    event(event, fields, text) {
      console.log(json ? JSON.stringify({ event, ...fields }) : text);
    },
    error(error) {
      if (json) console.log(JSON.stringify({ event: 'error', message: messageOf(error) }));
      else console.error(`error: ${messageOf(error)}`);
    },
  };
}

export const describeBundle = ({ source, bundle, bytes }: WrittenBundle): string =>
  `${source} -> ${bundle} (${String(Math.ceil(bytes / 1000))} kB)`;

/** Resolves at Ctrl-C or a request to terminate. A second one does not wait for the clean-up. */
export function untilInterrupted(): Promise<void> {
  let wasInterrupted = false;
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM']) {
      process.on(signal, () => {
        if (wasInterrupted) process.exit(EXIT_INTERRUPTED);
        wasInterrupted = true;
        resolve();
      });
    }
  });
}

/** Fails, in the user's terms, if there is nothing at the path. */
export async function isFolder(target: string): Promise<boolean> {
  try {
    return (await stat(target)).isDirectory();
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code !== 'ENOENT' && code !== 'ENOTDIR') throw cause;
    throw new Error(`${target}: there is no such file or folder`, { cause });
  }
}
