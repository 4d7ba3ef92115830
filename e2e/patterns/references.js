// A reference names the same object wherever it goes, and whichever way it got there.

const ofKind = (kind) => ({
  async alice({ E, bob, carol }) {
    const [first, second] = await Promise.all(
      ['first', 'second'].map((name) => E(bob).makeOfKind(kind, name)),
    );
    await E(carol).tell(first, 'add');
    await E(bob).hold(first);
    return {
      comesBack: (await E(carol).tell(bob, 'echo', first)) === first,
      known: [await E(carol).tell(bob, 'holds', first), await E(bob).holds(second)],
      state: [await E(first).read(), await E(second).read()],
    };
  },
  expected: { comesBack: true, known: [true, false], state: ['first 1', 'second 0'] },
});

const withFacets = (kind) => ({
  async alice({ E, bob, carol, outcome }) {
    const { reader, writer } = await E(bob).makeOfKind(kind, 'kit');
    await E(carol).tell(writer, 'add');
    const back = await E(carol).tell(bob, 'echo', [writer, reader]);
    return {
      comeBack: [back[0] === writer, back[1] === reader],
      confused: [reader === writer, await E(bob).same(reader, writer)],
      readerAdds: (await outcome(E(reader).add())).error,
      state: await E(reader).read(),
    };
  },
  expected: {
    comeBack: [true, true],
    confused: [false, false],
    readerAdds: 'TypeError',
    state: 'kit 1',
  },
});

export const references = {
  'an object comes back as itself': {
    async alice({ E, bob, thing }) {
      const mine = thing('mine');
      return (await E(bob).echo(mine)) === mine;
    },
    expected: true,
  },

  'an object comes back as itself through two other vats': {
    async alice({ E, bob, carol, thing }) {
      const mine = thing('mine');
      await E(bob).tell(carol, 'hold', mine);
      return (await E(carol).held())[0] === mine;
    },
    expected: true,
  },

  'an object sent twice is one presence, and two objects are two': {
    async alice({ E, bob, thing }) {
      const [one, other] = [thing('twin'), thing('twin')];
      await E(bob).hold(one);
      return Promise.all([
        E(bob).holds(one),
        E(bob).same(one, one),
        E(bob).holds(other),
        E(bob).same(one, other),
      ]);
    },
    expected: [true, true, false, false],
  },

  'an object that arrives by two paths is one presence': {
    async alice({ E, bob, carol, thing }) {
      const mine = thing('mine');
      await E(carol).hold(mine);
      return E(bob).tell(carol, 'holds', mine);
    },
    expected: true,
  },

  'an owner knows its object when a third vat hands it back': {
    carol: ({ thing }) => {
      const own = thing('own');
      return { own: () => own, isOwn: (value) => value === own };
    },
    async alice({ E, bob, carol }) {
      return E(bob).tell(carol, 'isOwn', await E(carol).own());
    },
    expected: true,
  },

  "references of three vats keep their places in one message's data": {
    async alice({ E, bob, carol, thing }) {
      const sent = [thing('a'), await E(bob).make('b'), await E(carol).make('c')];
      const [a, b, c] = sent;
      const back = await E(bob).tell(carol, 'echo', { z: [c, a], y: { x: b }, w: [a, c, b] });
      return [...back.z, back.y.x, ...back.w].map((value) => sent.indexOf(value));
    },
    expected: [2, 0, 1, 0, 2, 1],
  },

  'a vat calls back into its caller before it answers': {
    bob: ({ E }) => ({ down: (n, other) => (n === 0 ? 'bob' : E(other).down(n - 1)) }),
    alice({ E, Far, bob }) {
      const self = Far('alice', { down: async (n) => `${n} ${await E(bob).down(n - 1, self)}` });
      return E(bob).down(6, self);
    },
    expected: '5 3 1 bob',
  },

  'a function is a reference too': {
    bob: ({ E }) => ({ apply: async (f) => [await E(f)(20), f] }),
    async alice({ E, Far, bob }) {
      const double = Far('double', (n) => n * 2);
      const [result, back] = await E(bob).apply(double);
      return [result, back === double];
    },
    expected: [40, true],
  },

  'a presence is a key of a weak map in another vat': {
    bob: () => {
      const names = new WeakMap();
      return { set: (key, name) => void names.set(key, name), get: (key) => names.get(key) };
    },
    async alice({ E, bob, carol, thing }) {
      const key = thing('key');
      await E(bob).set(key, 'found');
      return [await E(carol).tell(bob, 'get', key), await E(bob).get(thing('key'))];
    },
    expected: ['found', undefined],
  },

  'a virtual object keeps its identity and state': ofKind('virtual'),
  'a durable object keeps its identity and state': ofKind('durable'),
  'the facets of a virtual object stay apart and share state': withFacets('virtualFacets'),
  'the facets of a durable object stay apart and share state': withFacets('durableFacets'),
};
