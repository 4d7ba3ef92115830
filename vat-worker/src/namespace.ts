// Takes a vat from its bundle to its root object, on liveslots' behalf. Whatever goes wrong on
// the way is a `StartFailure` that says at which step, in the vat's own words.

import { getInterfaceOf, passStyleOf } from '@endo/pass-style';
import { checkBundle, loadBundle, type Bundle } from './bundle.ts';
import { describe } from './format.ts';

export class StartFailure extends Error {}

export interface VatNamespace {
  buildRootObject: (...args: unknown[]) => Promise<unknown>;
}

async function step<T>(label: string, action: () => T): Promise<{ result: Awaited<T> }> {
  try {
    return { result: await action() };
  } catch (cause) {
    throw new StartFailure(`${label}: ${describe(cause)}`, { cause });
  }
}

function readBundle(value: unknown): Bundle {
  try {
    return checkBundle(value);
  } catch (error) {
    throw new StartFailure(`bad bundle: ${(error as Error).message}`);
  }
}

function isRemotable(value: unknown): boolean {
  try {
    return passStyleOf(value) === 'remotable';
  } catch {
    return false;
  }
}

export async function buildNamespace(
  bundleJson: unknown,
  globals: Record<PropertyKey, unknown>,
  inescapable: object,
  nameRoot: (name: string) => void,
): Promise<VatNamespace> {
  const bundle = readBundle(bundleJson);
  const { result: build } = await step('the bundle failed while loading', async () => {
    const exports = await loadBundle(bundle, globals, inescapable);
    return (Object(exports) as Record<string, unknown>).buildRootObject;
  });
  if (typeof build !== 'function') {
    throw new StartFailure('the bundle does not export a function named buildRootObject');
  }
  return {
    async buildRootObject(...args) {
      const { result: root } = await step('buildRootObject threw', (): unknown =>
        Reflect.apply(build, undefined, args),
      );
      if (!isRemotable(root)) {
        throw new StartFailure(
          'buildRootObject must return a remotable, such as Far() or makeExo() gives, ' +
            `but returned ${describe(root)}`,
        );
      }
      nameRoot(getInterfaceOf(root) ?? 'root');
      return root;
    },
  };
}
