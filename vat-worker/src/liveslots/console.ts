// The console that liveslots itself writes to.

import type { Logger } from '../log.ts';

/** Liveslots warns of every error that a vat sends. That is ordinary, so it is logged as `debug`. */
export function makeLiveslotsConsole(logger: Logger): Logger {
  const tagged = logger.subLogger('liveslots');
  return {
    ...tagged,
    warn: (...args) => {
      if (args[0] === 'Logging sent error stack') logger.debug('Sent', args[1]);
      else tagged.warn(...args);
    },
  };
}
