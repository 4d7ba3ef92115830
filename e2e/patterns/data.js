// Data arrives as it was sent.

import { awkwardStrings, range } from './values.js';

const plain = [undefined, null, true, 0, -1.5, NaN, -Infinity, 2n ** 70n, [[]], { a: { b: [1] } }];
const keyed = Object.fromEntries(
  awkwardStrings.filter((key) => key !== '__proto__').map((key) => [key, key]),
);

export const data = {
  'every kind of plain value crosses three vats': {
    alice: ({ E, bob, carol }) => E(bob).tell(carol, 'echo', plain),
    expected: plain,
  },

  'lone surrogates, NUL and lookalikes of references stay text': {
    alice: ({ E, bob, carol }) =>
      Promise.all(awkwardStrings.map((text) => E(bob).tell(carol, 'echo', text))),
    expected: awkwardStrings,
  },

  'the receiver sees the very code units that were sent': {
    bob: () => ({ units: (text) => range(text.length).map((at) => text.charCodeAt(at)) }),
    alice: ({ E, bob }) => E(bob).units('\udc00\0\ud800'),
    expected: [0xdc00, 0, 0xd800],
  },

  'any string can be a key of a record': {
    alice: ({ E, bob }) => E(bob).echo(keyed),
    expected: keyed,
  },

  'any string can name a method': {
    bob: () => ({ '\ud800\0': () => 'odd', '': () => 'empty' }),
    alice: ({ E, bob }) => Promise.all([E(bob)['\ud800\0'](), E(bob)['']()]),
    expected: ['odd', 'empty'],
  },

  'an error travels as a value': {
    async alice({ E, bob }) {
      const [error] = await E(bob).echo([RangeError('too far \ud800')]);
      return [error instanceof RangeError, error.message];
    },
    expected: [true, 'too far \ud800'],
  },

  'a message of a million characters arrives whole': {
    async alice({ E, bob, carol }) {
      const text = 'abc\ud800"\0\u00e9\\\ud83d\ude00'.repeat(100_000);
      return (await E(bob).tell(carol, 'echo', text)) === text;
    },
    expected: true,
  },
};
