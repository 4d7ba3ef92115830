// The entry point of the sandbox page, which makes the vats' workers.

import { runSandbox } from '#browser-host/sandbox';

runSandbox();
