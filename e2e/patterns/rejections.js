// A rejection reaches everyone who waits, with its reason, and the vats carry on.

const boom = { error: 'Error', message: 'boom' };

export const rejections = {
  'a thrown error keeps its class and message through two vats': {
    alice: ({ E, bob, carol, outcome }) =>
      outcome(E(bob).tell(carol, 'throw', RangeError('out of range'))),
    expected: { error: 'RangeError', message: 'out of range' },
  },

  'any value can be the reason': {
    alice: ({ E, bob, outcome }) =>
      Promise.all([undefined, 'text', { code: 7n }].map((reason) => outcome(E(bob).throw(reason)))),
    expected: [{ reason: undefined }, { reason: 'text' }, { reason: { code: 7n } }],
  },

  'a reference in a reason keeps its identity': {
    async alice({ E, bob, carol, thing, outcome }) {
      const mine = thing('mine');
      const { reason } = await outcome(E(bob).tell(carol, 'throw', { blame: mine }));
      return reason.blame === mine;
    },
    expected: true,
  },

  'a missing method rejects, with its name': {
    async alice({ E, bob, outcome }) {
      const { error, message } = await outcome(E(bob).noSuchMethod());
      return [error, message.includes('noSuchMethod'), await E(bob).echo('alive')];
    },
    expected: ['TypeError', true, 'alive'],
  },

  'a promise is passed, then rejected, then passed again': {
    async alice({ E, bob, carol, makePromiseKit }) {
      const { promise, reject } = makePromiseKit();
      const before = E(bob).outcome(promise);
      await E(bob).echo();
      reject(Error('boom'));
      return [await before, await E(bob).outcome(promise), await E(carol).outcome(promise)];
    },
    expected: [boom, boom, boom],
  },

  'a rejection runs down the rest of a chain': {
    alice({ E, bob, outcome }) {
      const broken = E(E(bob).make('a')).fail('boom');
      const child = E(broken).child('b');
      return Promise.all([broken, child, E(child).label()].map(outcome));
    },
    expected: [boom, boom, boom],
  },

  'messages from two vats wait on a promise that is then rejected': {
    async alice({ E, bob, carol, outcome }) {
      const doomed = E(carol).pending();
      const waiting = [E(E(doomed).child('x')).label(), E(bob).tell(doomed, 'label')].map(outcome);
      await E(bob).echo();
      await E(carol).reject(Error('boom'));
      return Promise.all(waiting);
    },
    expected: [boom, boom],
  },

  'a message to a promise rejected with an object does not reach that object': {
    async alice({ E, bob, carol, outcome }) {
      const bystander = await E(carol).make('bystander');
      const { reason } = await outcome(E(E(bob).throw(bystander)).note('misdelivered'));
      return [reason === bystander, await E(bystander).notes()];
    },
    expected: [true, []],
  },

  'a message to a promise for data rejects': {
    alice: ({ E, bob, outcome }) =>
      Promise.all(
        [undefined, 7, '$0', {}].map(
          async (value) => (await outcome(E(E(E(bob).echo(value)).child('x')).label())).error,
        ),
      ),
    expected: ['TypeError', 'TypeError', 'TypeError', 'TypeError'],
  },

  'a message to data that holds one object does not reach that object': {
    async alice({ E, bob, carol, outcome }) {
      const bystander = await E(carol).make('bystander');
      const sent = [[bystander], { bystander }].map((value) =>
        outcome(E(E(bob).echo(value)).note('misdelivered')),
      );
      return [(await Promise.all(sent)).map(({ error }) => error), await E(bystander).notes()];
    },
    expected: [['TypeError', 'TypeError'], []],
  },

  'an argument that cannot be passed rejects in the sender': {
    async alice({ E, bob, outcome }) {
      const result = await outcome(E(bob).note(new Map()));
      return ['error' in result, await E(bob).notes()];
    },
    expected: [true, []],
  },

  'a rejection that nobody handles harms nobody': {
    async alice({ E, bob, carol }) {
      void E(bob).throw(Error('ignored'));
      E.sendOnly(bob).throw(Error('ignored'));
      await E(carol).hold(Promise.reject(Error('ignored')));
      return E(bob).tell(carol, 'echo', 'alive');
    },
    expected: 'alive',
  },
};
