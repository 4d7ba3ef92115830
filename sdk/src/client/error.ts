// The one kind of error that the control client fails with.

import type { CapData, ErrorCode, ErrorData, KRef, Position } from '../generated/kernel.ts';

export class KernelError extends Error {
  /** Stable, for programs. The message is for people, and may be reworded. */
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

export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
