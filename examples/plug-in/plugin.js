// The untrusted plug-in. It keeps what it is given for ever, and tries for more.

import { E, makeDefaultExo } from 'cooperage/vat';

async function attempt(what, action) {
  try {
    return `${what}: ${await action()}`;
  } catch (error) {
    return `${what} fails: ${error.message}`;
  }
}

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const notebook = () => E(baggage.get('reader'));

  return makeDefaultExo('Plugin', {
    accept: (reader) => baggage[baggage.has('reader') ? 'set' : 'init']('reader', reader),

    run: () =>
      Promise.all([
        attempt('Reading a recipe', () => notebook().read('recipes/soup')),
        attempt('Reading the diary', () => notebook().read('diary/monday')),
        attempt('Writing a recipe', () => notebook().write('recipes/soup', 'Gravel')),
      ]),
  });
}
