// The limit on the length of one frame. The kernel treats a longer frame as a protocol error, so a
// sender checks first, and fails only the call or crank that is too large.

import { MAX_FRAME_UNITS } from './generated/kernel.ts';

class FrameTooLong extends RangeError {}

/** Gives the JSON text of a value, or throws an error for which `isTooLong` is true. */
export function toFrame(value: unknown): string {
  const text = JSON.stringify(value);
  if (text.length <= MAX_FRAME_UNITS) return text;
  throw new FrameTooLong(`its JSON is over ${String(MAX_FRAME_UNITS)} characters long`);
}

/**
 * Whether an error says that some JSON was too long for a frame, or too long for V8 to make a
 * string of it.
 */
export const isTooLong = (error: unknown): boolean =>
  error instanceof FrameTooLong ||
  (error instanceof RangeError && error.message === 'Invalid string length');
