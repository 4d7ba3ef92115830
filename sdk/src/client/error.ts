// The one kind of error that the control client fails with.

import {
  type CapData,
  type ErrorCode,
  type ErrorData,
  isTooLong,
  type KRef,
  MAX_FRAME_UNITS,
  messageOf,
  type Position,
} from '../protocol/index.ts';

export class KernelError extends Error {
  /** The code is stable, for programs to test. The message is for people, and may be reworded. */
  readonly code: ErrorCode;
  /** The value that a vat rejected with, when the code is `REJECTED`. `kunser` decodes it. */
  declare readonly data?: CapData<KRef>;
  /** Where the fault is, when it is in a file. */
  declare readonly position?: Position;

  constructor({ code, message, data, position }: ErrorData, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
    if (data !== undefined) this.data = data;
    if (position !== undefined) this.position = position;
  }
}

export function invalidArgument(message: string, options?: ErrorOptions): KernelError {
  return new KernelError({ code: 'INVALID_ARGUMENT', message }, options);
}

/** The error for a call that was not sent, because encoding its arguments threw `cause`. */
export function unsendable(method: string, cause: unknown): KernelError {
  if (!isTooLong(cause)) return invalidArgument(`${method}: ${messageOf(cause)}`, { cause });
  const limit = `the limit of ${String(MAX_FRAME_UNITS)} characters on one control call`;
  const advice = method === 'queueMessage' ? ', and a message must be within messageBytes' : '';
  const message = `${method}: the call's JSON would be over ${limit}${advice}`;
  return new KernelError({ code: 'LIMIT_EXCEEDED', message }, { cause });
}
