// A notebook that runs a plug-in which it does not trust. The plug-in gets one object: a reader of
// one folder, which the host can revoke. It never sees the notebook, or the host's root.

import { E, Fail, M, makeDefaultExo, makeDurableZone, mustMatch } from 'cooperage/vat';

const GrantI = {
  reader: M.interface('Reader', { read: M.call(M.string()).returns(M.string()) }),
  revoker: M.interface('Revoker', { revoke: M.call().returns() }),
};

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const zone = makeDurableZone(baggage);
  const notes = zone.mapStore('notes');

  // Durable, so that a restart neither breaks the grant nor brings a revoked one back.
  const makeGrant = zone.exoClassKit('Grant', GrantI, (folder) => ({ folder, revoked: false }), {
    reader: {
      read(path) {
        const { folder, revoked } = this.state;
        !revoked || Fail`access has been revoked`;
        path.startsWith(`${folder}/`) || Fail`${path} is outside ${folder}`;
        return notes.get(path);
      },
    },
    revoker: {
      revoke() {
        this.state.revoked = true;
      },
    },
  });

  function revoke() {
    if (!baggage.has('revoker')) return;
    baggage.get('revoker').revoke();
    baggage.delete('revoker');
  }

  function grant(folder) {
    revoke();
    const { reader, revoker } = makeGrant(folder);
    baggage.init('revoker', revoker);
    return E(baggage.get('plugin')).accept(reader);
  }

  async function run() {
    const report = await E(baggage.get('plugin')).run();
    // What a plug-in answers is no more to be trusted than what it asks.
    mustMatch(report, M.arrayOf(M.string()), "the plug-in's report");
    return report;
  }

  return makeDefaultExo('Host', {
    async bootstrap({ plugin }) {
      baggage.init('plugin', plugin);
      notes.init('recipes/soup', 'Leeks and potatoes');
      notes.init('diary/monday', 'Nobody must know');

      await grant('recipes');
      const story = ['The plug-in may read the recipes.', ...(await run())];
      revoke();
      story.push('The host revokes that.', ...(await run()));

      for (const line of story) console.log(line);
      return story;
    },
    grant,
    revoke,
    run,
  });
}
