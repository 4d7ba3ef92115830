import { expect, it } from 'vitest';
import { data, message, sendsOf, startVat } from './harness.ts';

it('forwards console, logger and stdout as text', async () => {
  const { run } = await startVat();
  const { logs } = await run(
    `console.log('plain\\0\\ud800', 1n, { list: [1, 'two'] }, new Map([[1, 2]]), undefined);
    console.warn('%s is %d%% %cdone', 'it', 99.5, 'color: red', 'really');
    console.info(a);
    console.assert(true, 'unseen');
    console.assert(false, 'seen');
    console.count();
    powers.logger.subLogger({ tags: ['x'] }).subLogger('y').debug('tagged');
    powers.stdout('out');`,
    ['$0.Alleged: Purse'],
    'o-1',
  );
  expect(logs).toEqual([
    ['log', "plain\0\ud800 1n { list: [ 1, 'two' ] } Map (1) {1 => 2} undefined"],
    ['warn', 'it is 99% done really'],
    ['info', expect.stringContaining('Alleged: Purse')],
    ['error', 'Assertion failed: seen'],
    ['info', 'default: 1'],
    ['debug', '[x, y] tagged'],
    ['log', 'out'],
  ]);
});

it('survives values that resist being shown', async () => {
  const { run } = await startVat();
  const { logs } = await run(`
    const cycle = {};
    cycle.self = cycle;
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    console.log(cycle, proxy, { get bad() { throw 1; } }, 'end');`);
  const unseen = '[a value that cannot be shown]';
  expect(logs).toEqual([['log', `{ self: [Circular] } ${unseen} ${unseen} end`]]);
});

it("logs a sent error once, at debug level, with the vat's frames and the cause", async () => {
  const { deliver } = await startVat();
  const { logs } = await deliver(message(data(['explode', []]), 'p-1'));
  const frame = String.raw` +at .*explode \(probe\.js:\d+:\d+\)`;
  const text = `^Sent RangeError: boom\n${frame}\nCaused by: Error: fuse\n${frame}$`;
  expect(logs).toEqual([['debug', expect.stringMatching(new RegExp(text))]]);
});

it('logs an unhandled rejection in the crank that made it', async () => {
  const { run } = await startVat();
  const { logs } = await run('Promise.reject(Error("lost")); Promise.reject(1).catch(() => {})');
  expect(logs).toEqual([['error', expect.stringMatching(/^Unhandled rejection: Error: lost/)]]);
});

it('keeps vat code that logging a rejection runs inside the crank', async () => {
  const { run, deliver } = await startVat();
  const crank = await run('Promise.reject({ get x() { E(a).sneak(); } })', ['$0'], 'o-1');
  expect(sendsOf(crank)).toHaveLength(1);
  expect(await deliver('ping')).toEqual({});
});

it('bounds the lines of a crank, and starts afresh in the next', async () => {
  const { run } = await startVat();
  const { logs } = await run('for (let i = 0; i < 5000; i++) console.log(i)');
  expect(logs?.slice(999)).toEqual([
    ['log', '999'],
    ['warn', 'Too much was logged in one crank. Lines dropped: 4000'],
  ]);
  expect((await run('console.log("again")')).logs).toEqual([['log', 'again']]);
});

it('bounds the size of a line and of a crank', async () => {
  const { run } = await startVat();
  const { logs = [] } = await run('for (let i = 0; i < 20; i++) console.log("x".repeat(1e6))');
  expect(logs[0]?.[1]).toMatch(/^x{16384}… \(983616 more characters\)$/);
  expect(logs.slice(7)).toEqual([['warn', expect.stringContaining('Lines dropped: 13')]]);
});
