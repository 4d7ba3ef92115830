// The command line straight from its sources, for use in the checkout: `node scripts/cli.js --help`.

import { fileURLToPath } from 'node:url';
import { register } from 'tsx/esm/api';

// Named, since tsx would otherwise look for one in the folder where the command is run.
register({ tsconfig: fileURLToPath(new URL('../tsconfig.json', import.meta.url)) });
await import('../sdk/src/tools/cli/main.ts');
