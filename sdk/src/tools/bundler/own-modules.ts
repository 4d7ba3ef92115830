// Lets a vat import the vat library, and the Endo and Agoric packages under it, wherever the vat's
// source lies. A package that its author has installed always wins over this package's copy.

import path from 'node:path';
import type { OnResolveArgs, OnResolveResult, Plugin } from 'esbuild';
import { assetPath, PACKAGE_ROOT } from '../../assets.ts';

/** Marks this plugin's own calls of `resolve`, which esbuild would otherwise pass back to it. */
const ASKED_HERE = Symbol('asked here');

export const ownModules: Plugin = {
  name: 'cooperage',
  setup(bundler) {
    const library = { path: path.join(assetPath('vat-library'), 'index.ts') };

    async function resolveFrom(resolveDir: string, { path: specifier, kind }: OnResolveArgs) {
      const found = await bundler.resolve(specifier, { kind, resolveDir, pluginData: ASKED_HERE });
      return found.errors.length === 0
        ? { path: found.path, sideEffects: found.sideEffects }
        : undefined;
    }

    function unlessInstalled(
      filter: RegExp,
      fallBack: (request: OnResolveArgs) => Promise<OnResolveResult | undefined>,
    ): void {
      bundler.onResolve({ filter }, async (request) => {
        if (request.pluginData === ASKED_HERE) return undefined;
        return (await resolveFrom(request.resolveDir, request)) ?? fallBack(request);
      });
    }

    bundler.onResolve({ filter: /^cooperage\/vat$/ }, () => library);
    unlessInstalled(/^@metamask\/kernel-utils\/exo$/, () => Promise.resolve(library));
    unlessInstalled(/^@(endo|agoric)\//, (request) => resolveFrom(PACKAGE_ROOT, request));
  },
};
