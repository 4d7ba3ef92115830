// The vat behind the control method `evaluate`. An expression gets a compartment that has only `E`,
// `Far` and its variables, and no baggage, vat powers or console.

import './liveslots/handled-promise.ts';
import { E, Far } from '@endo/far';

export function makeEvaluator(Confined: typeof Compartment): object {
  async function evaluate(source: string, variables: Record<string, unknown>): Promise<unknown> {
    // A variable whose path leads nowhere fails the evaluation, even if the expression does not use
    // that variable.
    const scope = await Promise.all(
      Object.entries(variables).map(async ([name, value]) => [name, await value] as const),
    );
    const globals = { E, Far, ...Object.fromEntries(scope) };
    const compartment = new Confined({ __options__: true, globals });
    // The line break ends a trailing comment.
    const expression = source.replace(/;\s*$/, '');
    return harden(await (compartment.evaluate(`(async () => (${expression}\n))()`) as unknown));
  }

  return { buildRootObject: () => Far('evaluator', { evaluate }) };
}
