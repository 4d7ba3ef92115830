// Freezes the realm's shared objects. An entry point imports this before anything else, since
// the Endo libraries capture `harden` and `assert` as they load.

import 'ses';

lockdown({
  // Callers get `key "x" not found` rather than `key (a string) not found`, and logs get stacks.
  // A stack is no use against another vat: each has its own realm, and messages never carry one.
  errorTaming: 'unsafe',
  // The log does its own filtering; SES's would drop frames of evaluated code, which is the vat's.
  stackFiltering: 'verbose',
  // Transpilers and bundlers emit assignments such as `X.prototype.constructor = X`.
  overrideTaming: 'severe',
  // Vats have a console of their own, and the engine reports unhandled rejections to it.
  consoleTaming: 'unsafe',
  errorTrapping: 'none',
  unhandledRejectionTrapping: 'none',
  // Without this, every worker would list the engine's features that SES does not know and removes.
  reporting: 'none',
});
