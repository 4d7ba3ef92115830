// Errors that say where they happened: each level adds its label, and keeps what it caught as the
// `cause`. Endo's own `applyLabelingError` keeps that only for a console that vats do not have.

import { throwLabeled } from '@endo/common/throw-labeled.js';
import { q } from '@endo/errors';
import { getErrorConstructor } from '@endo/pass-style';
import { isPromise } from '@endo/promise-kit';
import { isDisconnection } from './disconnection.ts';

export { Fail, makeError, q, X } from '@endo/errors';

function relabel(label: string | number, reason: unknown): never {
  // With a label, vows and notifiers would take it for a failure and not ask again.
  // eslint-disable-next-line @typescript-eslint/only-throw-error
  if (isDisconnection(reason)) throw reason;
  const error =
    reason instanceof Error
      ? reason
      : Error(typeof reason === 'string' ? reason : q(reason).toString());
  return throwLabeled(error, label, getErrorConstructor(error.name), { cause: reason as Error });
}

/**
 * Gives what `action` gives. If it throws, or its promise rejects, the error's message becomes
 * `label: message`. A number is written as an index, `[2]: message`.
 */
export function withLabel<Result>(label: string | number, action: () => Result): Result {
  try {
    const result = action();
    if (!isPromise(result)) return result;
    return result.catch((reason: unknown) => relabel(label, reason)) as Result;
  } catch (reason) {
    return relabel(label, reason);
  }
}
