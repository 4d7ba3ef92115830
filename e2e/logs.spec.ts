// What a vat writes to `console` and `vatPowers.logger` reaches the kernel's console under its name.

import { expect, failureOf, test, watchKernelConsole } from './support/index.ts';

const LEVELS = ['debug', 'log', 'info', 'warn', 'error'];

test('every level is forwarded, in order, with the name of the vat that wrote it', async ({
  extension,
  bundles,
  launch,
  call,
}) => {
  const talker = bundles.root(`talk(levels) {
    for (const level of levels) {
      console[level]('console', level);
      vatPowers.logger[level]('logger', level);
    }
  }`);
  const { ids, roots } = await launch({ alice: talker, bob: talker });
  const lines = await watchKernelConsole(extension);

  await call(roots.bob, 'talk', LEVELS);
  await call(roots.alice, 'talk', ['log']);

  const written = (name: 'alice' | 'bob', level: string) =>
    ['console', 'logger'].map((way) => ({
      type: level === 'warn' ? 'warning' : level,
      text: `[${name} ${ids[name]}] ${way} ${level}`,
    }));
  await expect
    .poll(() => lines)
    .toEqual([...LEVELS.flatMap((level) => written('bob', level)), ...written('alice', 'log')]);
});

test('values, errors and sub-loggers are readable', async ({
  extension,
  bundles,
  launch,
  call,
}) => {
  const { rootKref } = await launch({
    alice: bundles.root(`talk() {
      const cycle = { name: 'ouroboros' };
      cycle.tail = cycle;
      console.log({ apples: [12n] });
      console.log(RangeError('too many'));
      console.log(cycle);
      vatPowers.logger.subLogger({ tags: ['orchard'] }).log('picked');
    }`),
  });
  const lines = await watchKernelConsole(extension);

  await call(rootKref, 'talk');

  await expect
    .poll(() => lines.map(({ text }) => text))
    .toEqual(
      [/apples.*12/s, /RangeError.*too many/s, /ouroboros/, /orchard.*picked/].map((pattern) =>
        expect.stringMatching(pattern),
      ),
    );
});

test('what a vat writes before it fails to start is not lost', async ({
  extension,
  bundles,
  launch,
}) => {
  const lines = await watchKernelConsole(extension);

  await failureOf(
    launch({ bob: bundles.root('', 'console.log("so far"); throw Error("no more")') }),
  );

  await expect
    .poll(() => lines.map(({ text }) => text))
    .toContainEqual(expect.stringMatching(/^\[bob v\d+\] so far$/));
});
