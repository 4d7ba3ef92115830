// Evaluates a vat's bundle, of either format, in compartments that have the language's own globals,
// the ones given here, and nothing of the worker's.

import { BUNDLE_URL, useSourceMap } from './source-places.ts';

type Globals = Record<PropertyKey, unknown>;

export type Bundle =
  | { moduleFormat: 'iife'; code: string; sourceMap?: unknown }
  | { moduleFormat: 'endoZipBase64'; endoZipBase64: string }
  | { moduleFormat: 'evaluator' };

/** SES puts these in every compartment. A vat has them only if it is given them. */
const UNASKED_BY_SES = ['TextEncoder', 'TextDecoder', 'lockdown'];

/** `importBundle` hands these to every bundle unless it is told otherwise. */
const UNASKED_BY_IMPORT_BUNDLE = {
  TextEncoder: undefined,
  TextDecoder: undefined,
  URL: undefined,
  Base64: undefined,
  atob: undefined,
  btoa: undefined,
};

/**
 * Libraries expect these. SES leaves them out because the bits of a NaN can carry information
 * between the compartments of a realm, but a vat has its realm to itself.
 */
const FLOAT_ARRAYS = { Float32Array, Float64Array };

export function checkBundle(value: unknown): Bundle {
  const fields = Object(value) as Record<string, unknown>;
  const format = fields.moduleFormat;
  // Only the kernel's own evaluator has this format: the kernel refuses it in a user's bundle.
  if (format === 'evaluator') return { moduleFormat: format };
  if (format !== 'iife' && format !== 'endoZipBase64') {
    const found = format === undefined ? 'missing' : JSON.stringify(format);
    throw new Error(`"moduleFormat" is ${found}; it must be "iife" or "endoZipBase64"`);
  }
  const field = format === 'iife' ? 'code' : 'endoZipBase64';
  if (typeof fields[field] !== 'string') throw new Error(`"${field}" must be a string`);
  return value as Bundle;
}

/**
 * Makes a `Compartment` class whose instances, and those that they make, all have the `inescapable`
 * globals. Those replace `WeakMap` and `WeakSet`: with the engine's own, a vat could watch virtual
 * objects being collected.
 */
function confineCompartment(granted: Globals, inescapable: object): typeof Compartment {
  const Original = Compartment;
  function Confined(...args: unknown[]): Compartment {
    const compartment = Reflect.construct(Original, args, new.target) as Compartment;
    const global = compartment.globalThis;
    for (const name of UNASKED_BY_SES) {
      const fromWorker = global[name] === Reflect.get(globalThis, name);
      if (fromWorker && !(name in granted)) Reflect.deleteProperty(global, name);
    }
    const added: Globals = { ...FLOAT_ARRAYS, ...inescapable, Compartment: Confined, global };
    for (const key of Reflect.ownKeys(added)) {
      Object.defineProperty(global, key, { value: added[key], writable: true, configurable: true });
    }
    return compartment;
  }
  Confined.prototype = Original.prototype;
  return harden(Confined) as unknown as typeof Compartment;
}

/** Gives the bundle's exports. It waits for nothing but promise jobs, so it fits in one crank. */
export async function loadBundle(
  bundle: Bundle,
  globals: Globals,
  inescapable: object,
): Promise<unknown> {
  const Confined = confineCompartment(globals, inescapable);
  if (bundle.moduleFormat === 'evaluator') {
    return (await import('./evaluator.ts')).makeEvaluator(Confined);
  }
  if (bundle.moduleFormat === 'iife') {
    useSourceMap(bundle.sourceMap);
    const compartment = new Confined({ __options__: true, globals: { ...globals, exports: {} } });
    // The code starts on the first line, so that stacks have the bundle's own line numbers.
    return compartment.evaluate(
      `(function () {${bundle.code}
      ;return typeof __vatExports__ === 'undefined' ? undefined : __vatExports__})()
      //# sourceURL=${BUNDLE_URL}`,
    ) as unknown;
  }
  // The package is imported only now, so that other vats' workers never spend time evaluating it.
  const { importBundle } = await import('@endo/import-bundle');
  // `importBundle` has no option for the `Compartment` class, and uses the worker's global one.
  Reflect.set(globalThis, 'Compartment', Confined);
  return importBundle(bundle, {
    endowments: { ...UNASKED_BY_IMPORT_BUNDLE, ...globals },
  });
}
