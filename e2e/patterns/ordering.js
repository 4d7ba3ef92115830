// E-order: messages from one sender to one object arrive as they were sent, and a reference that
// is handed on cannot overtake the messages that were sent to it before.

import { range } from './values.js';

export const ordering = {
  'messages to one object arrive in order': {
    alice({ E, bob }) {
      for (const n of range(20)) void E(bob).note(n);
      return E(bob).notes();
    },
    expected: range(20),
  },

  'a third vat cannot overtake messages sent before it was introduced': {
    async alice({ E, bob, carol }) {
      for (const n of range(300)) void E(carol).note(n);
      await E(bob).tell(carol, 'note', 300);
      return E(carol).notes();
    },
    expected: range(301),
  },

  'a third vat cannot overtake messages that wait on a promise': {
    async alice({ E, bob, carol }) {
      const target = E(carol).pending();
      for (const n of range(5)) void E(target).note(n);
      const told = E(bob).tell(target, 'note', 5);
      await E(bob).echo();
      await E(carol).resolve(E(carol).make('target'));
      await told;
      return E(target).notes();
    },
    expected: range(6),
  },

  'a third vat cannot overtake messages to a promise that resolves meanwhile': {
    async alice({ E, bob, carol }) {
      const target = E(carol).make('target');
      for (const n of range(100)) void E(target).note(n);
      await E(bob).tell(target, 'note', 100);
      return E(target).notes();
    },
    expected: range(101),
  },

  'messages to a promise come before those to its resolution': {
    async alice({ E, bob, carol }) {
      const promise = E(bob).echo(carol);
      for (const n of range(100)) void E(promise).note(n);
      const resolution = await promise;
      void E(resolution).note(100);
      void E(promise).note(101);
      return E(carol).notes();
    },
    expected: range(102),
  },

  "messages to a promise come first even if it resolves to the sender's own object": {
    async alice({ E, bob, thing }) {
      const promise = E(bob).echo(thing('mine'));
      const sent = range(5).map((n) => E(promise).note(n));
      await promise;
      await Promise.all([...sent, E(promise).note(5)]);
      return E(promise).notes();
    },
    expected: range(6),
  },

  'messages keep their order while a promise is forwarded through another': {
    async alice({ E, bob, carol }) {
      const target = E(bob).pending();
      void E(target).note(0);
      await E(bob).resolve(E(carol).pending());
      void E(target).note(1);
      await E(carol).resolve(E(carol).make('target'));
      void E(target).note(2);
      await target;
      void E(target).note(3);
      return E(target).notes();
    },
    expected: range(4),
  },

  'E.sendOnly arrives, in order with other messages': {
    alice({ E, bob }) {
      for (const n of range(30)) void (n % 3 ? E.sendOnly : E)(bob).note(n);
      return E(bob).notes();
    },
    expected: range(30),
  },

  'E.sendOnly to a promise waits in order with other messages': {
    async alice({ E, bob, carol }) {
      const target = E(bob).pending();
      for (const n of range(9)) void (n % 3 ? E.sendOnly : E)(target).note(n);
      await E(bob).resolve(carol);
      return E(target).notes();
    },
    expected: range(9),
  },

  'E.sendOnly carries references, and is not overtaken by a third vat': {
    bob: ({ E }) => ({
      relay(to, back) {
        E.sendOnly(to).note('bob');
        E.sendOnly(to).tell(back, 'done');
      },
    }),
    async alice({ E, Far, bob, carol, makePromiseKit }) {
      const { promise, resolve } = makePromiseKit();
      E.sendOnly(carol).note('alice');
      E.sendOnly(bob).relay(carol, Far('back', { done: () => resolve() }));
      await promise;
      return E(carol).notes();
    },
    expected: ['alice', 'bob'],
  },
};
