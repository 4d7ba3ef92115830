// Sells a lot to the highest bidder as soon as the price falls to their limit. It starts to follow
// the price once, in `open`. The observer is durable, so a restart neither loses it nor adds another.

import { M, makeDefaultExo, makeDurableZone } from 'cooperage/vat';
import { provideNotifierKit, provideObserver } from 'cooperage/vat';

const AuctionI = M.interface('Auction', {
  open: M.call(M.remotable('Notifier')).returns(),
  bid: M.call(M.string(), M.number()).returns(),
  getNews: M.call().returns(M.remotable('Notifier')),
});

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const zone = makeDurableZone(baggage);
  const bids = zone.mapStore('bids');
  const news = provideNotifierKit(zone, 'news');
  if (!baggage.has('heard')) baggage.init('heard', 0);

  const prices = provideObserver(zone, 'prices', {
    updateState(price) {
      const heard = baggage.get('heard') + 1;
      baggage.set('heard', heard);
      const [best] = [...bids.values()].sort((a, b) => b.limit - a.limit);
      if (best && best.limit >= price) {
        prices.stop();
        news.updater.finish({ price, heard, winner: best.bidder });
      } else {
        news.updater.updateState({ price, heard });
      }
    },
    fail: (reason) => news.updater.fail(reason),
  });

  return makeDefaultExo(
    'Auction',
    {
      open: (notifier) => prices.follow(notifier),
      bid: (bidder, limit) => bids.init(bids.getSize(), harden({ bidder, limit })),
      getNews: () => news.notifier,
    },
    AuctionI,
  );
}
