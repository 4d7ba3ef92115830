// All that a spec needs, from one place.

export type { ExtensionBrowser } from './browser.ts';
export type { BundleServer } from './bundle-server.ts';
export { bundleFormats, bundleText, rootSource, writeSource } from './bundler.ts';
export { type Client, failureOf, type Kernel, krefOf, kslot, kunser, onEngine } from './client.ts';
export type { PageGlobals } from './client.ts';
export { countWorkers, watchKernelConsole } from './devtools.ts';
export { expect, NOTHING, test } from './fixtures.ts';
export { extensionDir, fromRoot } from './paths.ts';
