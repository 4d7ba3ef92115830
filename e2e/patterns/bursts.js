// Many messages at once, so that deliveries travel in batches, and later ones name promises that
// earlier ones of the same batch resolve.

import { range } from './values.js';

const values = async (outcomes) => (await Promise.all(outcomes)).map(({ value }) => value);

export const bursts = {
  'three thousand calls are each answered, in order': {
    async alice({ E, bob }) {
      const answered = [];
      await Promise.all(range(3000).map((n) => E.when(E(bob).echo(n), (m) => answered.push(m))));
      return answered;
    },
    expected: range(3000),
  },

  'two vats flood a third, and each keeps its own order': {
    bob: ({ E }) => ({ flood: (to) => Promise.all(range(500).map((n) => E(to).note(['bob', n]))) }),
    async alice({ E, bob, carol }) {
      await Promise.all([E(bob).flood(carol), ...range(500).map((n) => E(carol).note(['me', n]))]);
      const notes = await E(carol).notes();
      return ['me', 'bob'].map((who) => notes.filter(([from]) => from === who).map(([, n]) => n));
    },
    expected: [range(500), range(500)],
  },

  'every result is passed straight back to its decider': {
    alice: ({ E, bob }) => values(range(200).map((n) => E(bob).outcome(E(bob).echo(n)))),
    expected: range(200),
  },

  'all results are passed back to their decider after all the calls': {
    alice({ E, bob }) {
      const results = range(200).map((n) => E(bob).echo(n));
      return values(results.map((result) => E(bob).outcome(result)));
    },
    expected: range(200),
  },

  'a decider is shown its promise just before and just after resolving it': {
    async alice({ E, bob }) {
      const promised = await Promise.all(range(100).map((n) => E(bob).promise(n)));
      return values(
        promised.flatMap(([promise], n) => {
          const before = E(bob).outcome(promise);
          void E(bob).resolve(n, n);
          return [before, E(bob).outcome(promise)];
        }),
      );
    },
    expected: range(100).flatMap((n) => [n, n]),
  },

  'a subscriber is shown a promise just before and just after its resolution': {
    async alice({ E, bob, carol }) {
      const promised = await Promise.all(range(100).map((n) => E(carol).promise(n)));
      await E(bob).hold(promised);
      return values(
        promised.flatMap(([promise], n) => [
          E(bob).outcome(promise),
          E(carol)
            .resolve(n, n)
            .then(() => E(bob).outcome(promise)),
          E(carol).tell(bob, 'outcome', promise),
        ]),
      );
    },
    expected: range(100).flatMap((n) => [n, n, n]),
  },

  'one promise is named by every message while it is resolved among them': {
    async alice({ E, bob, carol }) {
      const [promise] = await E(bob).promise();
      return values(
        range(200).flatMap((n) => {
          if (n === 100) void E(bob).resolve('once');
          return [E(bob).outcome(promise), E(carol).outcome(promise)];
        }),
      );
    },
    expected: range(400).map(() => 'once'),
  },

  'each resolution names the promise that was resolved just before it': {
    async alice({ E, bob, carol }) {
      const links = [];
      for (const n of range(100)) links.push(E(bob).echo([n, links[n - 1]]));
      const seen = await values(links.map((link) => E(carol).outcome(link)));
      return Promise.all(seen.slice(1).map(async ([, previous]) => (await previous)[0]));
    },
    expected: range(99),
  },

  'hundreds of chains run at once, and every third is broken': {
    async alice({ E, bob, carol, outcome }) {
      const ends = range(210).map((n) => {
        const top = E(n % 2 ? bob : carol).make(`${n}`);
        return outcome(E(n % 3 ? E(top).child('x') : E(top).fail(`${n} broke`)).label());
      });
      return (await Promise.all(ends)).map(({ value, message }) => value ?? message);
    },
    expected: range(210).map((n) => (n % 3 ? `${n}.x` : `${n} broke`)),
  },

  'hundreds of fresh objects each come back as themselves': {
    async alice({ E, bob, carol, thing }) {
      const sent = range(300).map(thing);
      const back = await Promise.all(sent.map((one) => E(bob).tell(carol, 'echo', one)));
      return back.map((one) => sent.indexOf(one));
    },
    expected: range(300),
  },
};
