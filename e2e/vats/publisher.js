// Offers a durable publish kit and a durable vow, or follows those of another vat. Both libraries
// ask again when a promise is rejected with a disconnection record, and give up on anything else.

import { prepareDurablePublishKit, subscribeEach } from '@agoric/notifier';
import { heapVowTools, prepareVowTools } from '@agoric/vow/vat.js';
import { makeDurableZone } from '@agoric/zone/durable.js';
import { E, Far } from '@endo/far';

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const zone = makeDurableZone(baggage);
  const { makeVowKit } = prepareVowTools(zone.subZone('vows'));
  const { vow, resolver } = zone.makeOnce('vowKit', () => makeVowKit());
  const makePublishKit = prepareDurablePublishKit(baggage, 'news');
  const { publisher, subscriber } = zone.makeOnce('publishKit', () => makePublishKit());
  const heard = [];
  const hearFailure = (failure) => heard.push({ failure });

  async function listen(topic) {
    for await (const news of subscribeEach(topic)) heard.push(news);
  }

  return Far('publisher', {
    bootstrap() {},
    offers: () => ({ vow, subscriber }),
    publish: (news) => publisher.publish(news),
    fulfil: (value) => resolver.resolve(value),
    async follow(source) {
      const offers = await E(source).offers();
      listen(offers.subscriber).catch(hearFailure);
      heapVowTools.when(offers.vow).then((value) => heard.push({ vow: value }), hearFailure);
    },
    heard: () => [...heard],
  });
}
