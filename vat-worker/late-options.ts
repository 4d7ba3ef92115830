// Endo's and Agoric's modules read their environment options into constants as they load, which in a
// worker is before it knows its vat. This build step makes each such constant a variable that
// `src/environment.ts` can have read again, so a worker can still be started ahead of need.

import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import type { Plugin } from 'esbuild';

const ENVIRONMENT = fileURLToPath(new URL('src/environment.ts', import.meta.url));

const MODULES =
  /[\\/](eventual-send[\\/]src[\\/](track-turns|local)|pass-style[\\/]src[\\/]string|swingset-liveslots[\\/]src[\\/]virtualObjectManager)\.js$/;

const OPTION_CONSTANT =
  /^const (\w+) =([^;]*\b(?:getEnvironmentOption|environmentOptionsListHas|makeMessageBreakpointTester)\([^;]*);/gm;

export const lateOptions: Plugin = {
  name: 'late-options',
  setup(bundler) {
    bundler.onLoad({ filter: MODULES }, async ({ path }) => {
      const source = await readFile(path, 'utf8');
      const changed = source.replace(OPTION_CONSTANT, 'let $1; readOption(() => { $1 = $2; });');
      if (changed === source) throw new Error(`${path} no longer reads an option as it loads`);
      return { contents: `import { readOption } from ${JSON.stringify(ENVIRONMENT)};${changed}` };
    });
  },
};
