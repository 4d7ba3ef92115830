// A message sent to a promise reaches whatever the promise resolves to.

import { range } from './values.js';

export const pipelining = {
  'a chain of messages is sent without waiting': {
    alice: ({ E, bob }) => E(E(E(E(bob).make('a')).child('b')).child('c')).label(),
    expected: 'a.b.c',
  },

  'a chain of a hundred links': {
    alice: ({ E, bob }) =>
      E(range(100).reduce((link, n) => E(link).child(n), E(bob).make('top'))).label(),
    expected: ['top', ...range(100)].join('.'),
  },

  'a chain passes through all three vats': {
    alice({ E, bob, carol, Far, thing }) {
      const alice = Far('alice', { make: thing });
      return E(E(E(E(bob).echo(carol)).echo(alice)).make('home')).label();
    },
    expected: 'home',
  },

  'a chain waits on a promise that resolves later': {
    async alice({ E, bob, carol }) {
      const name = E(E(E(bob).pending()).child('late')).label();
      await E(bob).resolve(await E(carol).make('carol'));
      return name;
    },
    expected: 'carol.late',
  },

  'one promise is the target of several chains': {
    alice({ E, bob }) {
      const trunk = E(bob).make('trunk');
      return Promise.all(['x', 'y', 'z'].map((twig) => E(E(trunk).child(twig)).label()));
    },
    expected: ['trunk.x', 'trunk.y', 'trunk.z'],
  },

  'a message to a promise for a durable object reaches it': {
    alice({ E, bob }) {
      const counter = E(bob).makeOfKind('durable', 'counter');
      void E(counter).add();
      return E(counter).read();
    },
    expected: 'counter 1',
  },

  "a vat sends to another's promise, which resolves to its own object": {
    async alice({ E, bob, makePromiseKit }) {
      const { promise, resolve } = makePromiseKit();
      const name = E(bob).tell(promise, 'label');
      resolve(await E(bob).make("bob's"));
      return name;
    },
    expected: "bob's",
  },

  'a vat sends to a promise that a third vat decides': {
    async alice({ E, bob, carol, thing }) {
      const name = E(bob).tell(E(carol).pending(), 'label');
      await E(bob).echo();
      await E(carol).resolve(thing("alice's"));
      return name;
    },
    expected: "alice's",
  },

  'a decider sends to the result that it has yet to decide': {
    async alice({ E, bob, thing }) {
      const name = E(bob).tell(E(bob).pending(), 'label');
      await E(bob).resolve(thing('decided'));
      return name;
    },
    expected: 'decided',
  },

  'a waiting message keeps its arguments': {
    async alice({ E, bob, carol, thing }) {
      const mine = thing('mine');
      const answer = E(E(bob).pending()).echo([mine, E(carol).echo('promised')]);
      await E(bob).resolve(carol);
      const [object, promise] = await answer;
      return [object === mine, await promise];
    },
    expected: [true, 'promised'],
  },

  'a promise for a function can be called': {
    bob: ({ Far }) => ({ lister: () => Far('list', (...args) => args) }),
    alice: ({ E, bob }) => E(E(bob).lister())(1, 2),
    expected: [1, 2],
  },

  'a property of a promised record can be the target': {
    bob: ({ thing }) => ({ record: () => ({ inner: thing('inner') }) }),
    alice: ({ E, bob }) => E(E.get(E(bob).record()).inner).label(),
    expected: 'inner',
  },
};
