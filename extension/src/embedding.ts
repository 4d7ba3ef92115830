// The one file to edit when you embed the kernel in an extension of your own. It runs in the
// kernel's offscreen document, at each start. docs/embedding.md is the reference.

import type { Embedding } from '#host';

export const embedding: Embedding = {
  // Objects that vats can call. A cluster file asks for one by name, in `services`.
  //
  // setUp({ registerKernelServiceObject }) {
  //   registerKernelServiceObject('locale', { language: () => navigator.language });
  // },

  // Each of these is `{ name, config }`, and is launched whenever the kernel has none of that name.
  // Only they may ask for `kernelFacet`, or for a service registered with `{ systemOnly: true }`.
  systemSubclusters: [],

  // The globals that cluster files may grant. Without a list, they may grant any.
  //
  // allowedGlobalNames: ['TextEncoder', 'TextDecoder', 'URL'],

  // Limits that differ from the defaults, such as `crankTimeoutMs: 2_000`.
  limits: {},
};
