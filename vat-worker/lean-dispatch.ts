// After every delivery, liveslots makes a rejected promise to find out whether the delivery has
// finished, though only a start can still be under way. Chromium tracks each rejection, at a cost
// of a tenth of a small crank. This build step keeps that check for a start alone.

import { readFile } from 'node:fs/promises';
import type { Plugin } from 'esbuild';

const MODULE = /[\\/]swingset-liveslots[\\/]src[\\/]liveslots\.js$/;
const CHECK = /return (Promise\.race\(\[(\w+), Promise\.reject\([^)]*\)\]\));/;

export const leanDispatch: Plugin = {
  name: 'lean-dispatch',
  setup(bundler) {
    bundler.onLoad({ filter: MODULE }, async ({ path }) => {
      const source = await readFile(path, 'utf8');
      const contents = source.replace(CHECK, "return delivery[0] === 'startVat' ? $1 : $2;");
      if (contents === source) throw new Error(`${path} no longer races each delivery`);
      return { contents };
    });
  },
};
