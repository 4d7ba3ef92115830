// The bootstrap vat keeps the hotel's creator facet to itself, and shares the public one.

import { E, makeDefaultExo } from 'cooperage/vat';

export function buildRootObject() {
  return makeDefaultExo('Owner', {
    async bootstrap({ hotel, guest }) {
      const { publicFacet, creatorFacet } = await E(hotel).getFacets();
      await E(creatorFacet).addRoom('library');
      const story = [...(await E(guest).visit(publicFacet)), await E(guest).meddle(publicFacet)];

      await E(creatorFacet).setGreeting('Welcome back');
      story.push('The owner can, with the creator facet.', ...(await E(guest).visit(publicFacet)));

      for (const line of story) console.log(line);
      return story;
    },
  });
}
