// Promises as arguments and in results: each holder sees the one resolution, however late it asks.

import { range } from './values.js';

export const promises = {
  'a promise is passed, then resolved': {
    async alice({ E, bob, makePromiseKit }) {
      const { promise, resolve } = makePromiseKit();
      const seen = E(bob).outcome(promise);
      await E(bob).echo();
      resolve('late');
      return seen;
    },
    expected: { value: 'late' },
  },

  'a promise is resolved, then passed': {
    alice: ({ E, bob }) => E(bob).outcome(Promise.resolve('early')),
    expected: { value: 'early' },
  },

  'a promise is passed and resolved in one crank': {
    alice({ E, bob, makePromiseKit }) {
      const { promise, resolve } = makePromiseKit();
      const seen = E(bob).outcome(promise);
      resolve('at once');
      return seen;
    },
    expected: { value: 'at once' },
  },

  'an unresolved promise keeps its identity': {
    async alice({ E, bob, carol, makePromiseKit }) {
      const { promise, resolve } = makePromiseKit();
      await E(carol).hold(promise);
      const [back] = await E(bob).echo([promise]);
      const known = await E(bob).tell(carol, 'holds', promise);
      resolve();
      return [back === promise, known];
    },
    expected: [true, true],
  },

  'a promise is named before and after its resolution': {
    async alice({ E, bob, carol, thing, makePromiseKit }) {
      const mine = thing('mine');
      const { promise, resolve } = makePromiseKit();
      const before = E(bob).outcome(promise);
      await E(bob).echo();
      resolve(mine);
      const during = E(bob).outcome(promise);
      await before;
      const after = [E(bob).outcome(promise), E(carol).outcome(promise)];
      return (await Promise.all([before, during, ...after])).map(({ value }) => value === mine);
    },
    expected: [true, true, true, true],
  },

  "another vat's promise is named before and after its resolution": {
    async alice({ E, bob, carol }) {
      const [promise] = await E(carol).promise();
      const before = E(bob).outcome(promise);
      void E(carol).resolve('done');
      const during = E(bob).outcome(promise);
      await promise;
      return Promise.all([before, during, E(bob).outcome(promise), E(carol).outcome(promise)]);
    },
    expected: range(4).map(() => ({ value: 'done' })),
  },

  'a result is passed to a third vat': {
    alice: ({ E, bob, carol }) => E(carol).outcome(E(bob).echo('from bob')),
    expected: { value: 'from bob' },
  },

  'a result is passed back to its decider before it decides': {
    async alice({ E, bob }) {
      const result = E(bob).pending();
      const seen = E(bob).outcome(result);
      await E(bob).resolve('decided');
      return [await seen, await result];
    },
    expected: [{ value: 'decided' }, 'decided'],
  },

  'a result is passed back to its decider just after it decides': {
    alice: ({ E, bob }) => E(bob).outcome(E(bob).echo('decided')),
    expected: { value: 'decided' },
  },

  'a result reaches its decider before the message does': {
    async alice({ E, bob, carol }) {
      const result = E(E(carol).pending()).echo('overtaken');
      const seen = E(bob).outcome(result);
      await E(bob).echo();
      await E(carol).resolve(bob);
      return [await seen, await result];
    },
    expected: [{ value: 'overtaken' }, 'overtaken'],
  },

  'a message comes home to the vat that waits for its result': {
    async alice({ E, bob, carol, thing }) {
      const result = E(E(bob).pending()).label();
      const seen = E(carol).outcome(result);
      await E(bob).resolve(thing('home'));
      return [await seen, await result];
    },
    expected: [{ value: 'home' }, 'home'],
  },

  'a promise is resolved to a promise of another vat, and that to a third': {
    async alice({ E, bob, carol, thing, makePromiseKit }) {
      const last = makePromiseKit();
      const first = E(bob).pending();
      const name = E(first).label();
      await E(bob).resolve(E(carol).pending());
      await E(carol).resolve(last.promise);
      const mine = thing('end');
      last.resolve(mine);
      return [(await first) === mine, await name];
    },
    expected: [true, 'end'],
  },

  'a chain of fifty promises resolves from its far end': {
    async alice({ E, bob, carol, makePromiseKit }) {
      const { promise, resolve } = makePromiseKit();
      const end = range(50).reduce((link, n) => E(n % 2 ? bob : carol).echo(link), promise);
      await Promise.all([E(bob).echo(), E(carol).echo()]);
      resolve('through');
      return end;
    },
    expected: 'through',
  },

  'promises nested in data resolve one by one': {
    async alice({ E, bob, carol }) {
      const nested = range(10).reduce((inner, n) => E(n % 2 ? bob : carol).echo([n, inner]), null);
      const seen = [];
      for (let link = await nested; link; link = await link[1]) seen.push(link[0]);
      return seen;
    },
    expected: range(10).reverse(),
  },

  'a promise is resolved to data that holds it': {
    bob: () => ({ walk: async (promise) => (await (await (await promise).next).next).label }),
    async alice({ E, bob, carol, makePromiseKit }) {
      const { promise, resolve } = makePromiseKit();
      const before = E(bob).walk(promise);
      await E(bob).echo();
      resolve(harden({ label: 'loop', next: promise }));
      return [await before, await E(carol).tell(bob, 'walk', promise)];
    },
    expected: ['loop', 'loop'],
  },

  'a result is resolved to data that holds it': {
    async alice({ E, bob }) {
      const result = E(bob).pending();
      void E(bob).resolve({ label: 'loop', next: result });
      return (await (await (await result).next).next).label;
    },
    expected: 'loop',
  },

  'two promises of one vat hold each other': {
    bob: ({ makePromiseKit }) => ({
      pair() {
        const [ping, pong] = [makePromiseKit(), makePromiseKit()];
        ping.resolve(harden(['ping', pong.promise]));
        pong.resolve(harden(['pong', ping.promise]));
        return [ping.promise];
      },
    }),
    async alice({ E, bob, carol }) {
      let [link] = await E(carol).tell(bob, 'pair');
      const seen = [];
      while (seen.length < 5) {
        const [label, next] = await link;
        seen.push(label);
        link = next;
      }
      return seen;
    },
    expected: ['ping', 'pong', 'ping', 'pong', 'ping'],
  },

  'promises of three vats hold each other in a ring': {
    async alice({ E, bob, carol, makePromiseKit }) {
      const mine = makePromiseKit();
      const [[bobs], [carols]] = await Promise.all([E(bob).promise(), E(carol).promise()]);
      void E(bob).resolve(['bob', carols]);
      void E(carol).resolve(['carol', mine.promise]);
      mine.resolve(harden(['alice', bobs]));
      const seen = [];
      for (let link = await bobs; seen.length < 7; link = await link[1]) seen.push(link[0]);
      return seen;
    },
    expected: ['bob', 'carol', 'alice', 'bob', 'carol', 'alice', 'bob'],
  },

  'a promise resolved to itself is rejected for every holder': {
    async alice({ E, bob, makePromiseKit, outcome }) {
      const { promise, resolve } = makePromiseKit();
      const seen = [E(bob).outcome(promise), outcome(E(bob).tell(promise, 'label'))];
      await E(bob).echo();
      resolve(promise);
      return (await Promise.all(seen)).map(({ error }) => error);
    },
    expected: ['TypeError', 'TypeError'],
  },

  // JavaScript notices only a cycle of one promise, so these two stay pending for ever.
  'a result resolved to itself holds up nothing else': {
    async alice({ E, bob }) {
      const result = E(bob).pending();
      const waiting = E(result).label();
      await E(bob).resolve(result);
      return Promise.any([result, waiting, E(bob).echo('alive')]);
    },
    expected: 'alive',
  },

  'two promises resolved to each other hold up nothing else': {
    async alice({ E, bob, carol }) {
      const [[bobs], [carols]] = await Promise.all([E(bob).promise(), E(carol).promise()]);
      const waiting = E(bobs).label();
      await Promise.all([E(bob).resolve(carols), E(carol).resolve(bobs)]);
      return Promise.any([bobs, carols, waiting, E(bob).tell(carol, 'echo', 'alive')]);
    },
    expected: 'alive',
  },
};
