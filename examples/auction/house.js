// The bootstrap vat. It starts the oracle and the auction, and upgrades each while the price falls.

import { E, makeDefaultExo, subscribeLatest } from 'cooperage/vat';

export function buildRootObject() {
  return makeDefaultExo('House', {
    async bootstrap(_vats, { vatAdmin }) {
      const [oracle, auction] = await Promise.all(
        ['oracle', 'auction'].map((bundle) => E(vatAdmin).createVat(bundle)),
      );
      await E(auction.root).open(await E(oracle.root).getNotifier());
      await E(auction.root).bid('Ada', 40);
      await E(auction.root).bid('Bo', 50);
      const story = ['Ada bids up to 40, and Bo up to 50.'];

      const news = subscribeLatest(await E(auction.root).getNews())[Symbol.asyncIterator]();
      async function lowerTo(price) {
        await E(oracle.root).setPrice(price);
        const { value } = await news.next();
        story.push(`The price is ${value.price}. Prices heard by the auction: ${value.heard}.`);
      }

      await lowerTo(100);
      await E(oracle.adminNode).upgrade('oracle');
      story.push('The oracle is upgraded.');
      await lowerTo(90);
      await E(auction.adminNode).upgrade('auction');
      story.push('The auction is upgraded.');
      await lowerTo(80);
      story.push('Send setPrice(50) to the oracle, and Bo wins.');

      for (const line of story) console.log(line);
      return story;
    },
  });
}
