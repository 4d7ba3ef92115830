// Uses each part of the vat library, on its own or with a second vat of the same code.

import * as lib from 'cooperage/vat';

const { E, M, makeDefaultExo, makeFarIterator, iterateFar, withLabel } = lib;

async function drain(iterable) {
  const items = [];
  try {
    for await (const item of iterable) items.push(item);
  } catch (error) {
    items.push({ failed: error.message });
  }
  return items;
}

const causesOf = (error) =>
  error instanceof Error ? [`${error}`, ...(error.cause ? causesOf(error.cause) : [])] : [error];

export function buildRootObject(_vatPowers, _parameters, baggage) {
  const zone = lib.makeDurableZone(baggage);
  const prepareCounter = (where) =>
    where.exoClassKit('Counter', undefined, () => ({ count: 0 }), {
      up: {
        add() {
          this.state.count += 1;
        },
      },
      view: {
        read() {
          return this.state.count;
        },
      },
    });
  const makeCounter = {
    left: prepareCounter(zone.subZone('left')),
    right: prepareCounter(zone.subZone('right')),
    virtual: prepareCounter(lib.makeVirtualZone()),
  };
  const single = zone.exo('Single', undefined, { hello: () => 'hello' });

  const kits = {
    first: lib.provideNotifierKit(zone, 'first'),
    second: lib.provideNotifierKit(zone, 'second'),
  };
  const heard = zone.mapStore('heard');
  const hear = (event) => heard.init(heard.getSize(), harden(event));
  const observer = lib.provideObserver(zone, 'observer', {
    updateState(state) {
      hear(state);
      if (state === 'upsetting') throw Error('upset');
    },
    finish: (state) => hear({ finished: state }),
    fail: (reason) => hear({ failed: reason }),
  });

  const source = { pulled: 0, closed: 0 };
  async function* count(limit, failure) {
    try {
      for (let item = 1; item <= limit; item += 1) {
        source.pulled += 1;
        yield item;
      }
      if (failure) throw Error(failure);
    } finally {
      source.closed += 1;
    }
  }

  const failures = {
    thrown: () => {
      throw RangeError('too far');
    },
    rejected: () => Promise.reject(RangeError('too far')),
    text: () => Promise.reject('no'),
    data: () => Promise.reject(harden({ code: 7 })),
    remote: (peer) => E(peer).hang(),
  };
  const labelled = (how, peer) => withLabel('outer', () => withLabel(2, () => failures[how](peer)));

  return makeDefaultExo('Librarian', {
    bootstrap() {},

    echo: (value) => value,
    leak: () => new Map(),
    makeGuarded(defaultGuards) {
      const base = M.interface(
        'Base',
        {
          kept: M.call(M.string()).returns(M.any()),
          replaced: M.call(M.string()).returns(M.any()),
          [Symbol.asyncIterator]: M.call().returns(M.string()),
        },
        { defaultGuards },
      );
      const number = M.call(M.number()).returns(M.any());
      const guard = lib.extendInterface(base, 'Extended', { replaced: number, added: number });
      const same = (value) => value;
      const methods = { kept: same, replaced: same, added: same, unlisted: same };
      return makeDefaultExo('Guarded', { ...methods, [Symbol.asyncIterator]: () => 7 }, guard);
    },
    askForIterator: (target) => E(target)[Symbol.asyncIterator](),

    makeCounter: (where) => makeCounter[where](),
    getSingle: () => single,

    getNotifier: (kit) => kits[kit].notifier,
    update: (kit, method, value) => kits[kit].updater[method](value),
    follow: (notifier) => observer.follow(notifier),
    followHeap: () => observer.follow(lib.makeNotifierKit().notifier),
    heard: () => [...heard.values()],
    notifierOf: (...args) => lib.makeNotifierFromAsyncIterable(count(...args)),
    drainNotifier: (notifier) => drain(lib.makeAsyncIterableFromNotifier(notifier)),

    source: () => ({ ...source }),
    count: (...args) => makeFarIterator(count(...args)),
    list: (items) => makeFarIterator(items),
    tee: (readers, ...args) => lib.tee(count(...args), readers),
    drain: (remote) => drain(iterateFar(remote)),
    async takeOne(remote) {
      for await (const item of iterateFar(remote)) return item;
    },

    labelled,
    hang: () => new Promise(() => {}),
    async causes(how, peer) {
      try {
        await labelled(how, peer);
      } catch (error) {
        return causesOf(error);
      }
    },
    unlabelled: async () => [withLabel('a', () => 1), await withLabel('b', async () => 2)],
  });
}
