// The limit on the length of one frame. The kernel takes a longer one for a broken protocol, so
// whoever sends to it checks first, and fails only the one thing that is too large.

import { MAX_FRAME_UNITS } from './generated/kernel.ts';

class FrameTooLong extends RangeError {}

/** Gives the JSON text of a value, or throws an error for which `isTooLong` is true. */
export function toFrame(value: unknown): string {
  const text = JSON.stringify(value);
  if (text.length <= MAX_FRAME_UNITS) return text;
  throw new FrameTooLong(`its JSON is over ${String(MAX_FRAME_UNITS)} characters long`);
}

/** Whether some JSON was too long for a frame, or even for a string, which is how V8 words it. */
export const isTooLong = (error: unknown): boolean =>
  error instanceof FrameTooLong ||
  (error instanceof RangeError && error.message === 'Invalid string length');
