// A reservation is kept whatever the relay's clock reads. The relays are real, and the test ends
// each wait between renewals, so that none takes its time.

import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { startStandardRelay } from '../../../e2e/support/standard-relay.ts';
import { connect, ownRelay, start } from './support.ts';

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;

const waits = vi.hoisted((): { ms: number; end: () => void }[] => []);
vi.mock(import('../../src/transport/waiting.ts'), async (importOriginal) => {
  const waiting = await importOriginal();
  const pause: typeof waiting.pause = (ms, signal) =>
    ms < 2000 ? waiting.pause(ms, signal) : new Promise((end) => waits.push({ ms, end }));
  return { ...waiting, pause };
});
beforeEach(() => void waits.splice(0));

const nextWait = () => vi.waitUntil(() => waits[0], { timeout: 20_000 });

async function renew(): Promise<void> {
  await nextWait();
  waits.shift()!.end();
  await nextWait();
}

interface Server {
  makeReservation(peer: unknown, expirySeconds: bigint): Promise<unknown>;
  reservationStore: { reserve(...request: unknown[]): { status: string } };
}

/** The expiry that a relay reports is all that its clients see of its clock. */
async function relayWithClock(aheadMs: number, reservationTtl: number) {
  const relay = await startStandardRelay({ reservationTtl });
  onTestFinished(relay.stop);
  const server = relay.server as unknown as Server;
  const make = server.makeReservation.bind(server);
  server.makeReservation = (peer, expiry) => make(peer, expiry + BigInt(aheadMs / 1000));
  return { ...relay, reserve: vi.spyOn(server.reservationStore, 'reserve') };
}

test.each([
  ['an hour ahead', HOUR_MS, MINUTE_MS],
  ['three hours behind', -3 * HOUR_MS, MINUTE_MS],
  ['right, and whose reservations are short,', 0, 20_000],
])('a relay whose clock is %s is asked again in time', async (_, aheadMs, lifeMs) => {
  const relay = await relayWithClock(aheadMs, lifeMs);
  const [a, b] = [await start(), await start({ relays: [relay.address] })];
  for (const requests of [2, 3]) {
    expect((await nextWait()).ms).toBeLessThan(lifeMs * 0.6);
    await renew();
    await connect(a, b, b.via(relay.address));
    expect(relay.reserve).toHaveBeenCalledTimes(requests);
  }
  expect(b.states.map(({ relays }) => relays[0]!.state)).toEqual(['connecting', 'connected']);
});

test('a refused renewal shows in the status, and that relay is then asked less often', async () => {
  const relay = await relayWithClock(0, HOUR_MS);
  const side = await start({ relays: [relay.address] });
  await nextWait();
  relay.reserve.mockReturnValueOnce({ status: 'RESOURCE_LIMIT_EXCEEDED' });
  await renew();
  expect(side.states.map(({ relays }) => relays[0])).toContainEqual({
    address: relay.address,
    state: 'waiting',
    cause: expect.stringContaining('RESOURCE_LIMIT_EXCEEDED'),
  });
  await side.expectRelays({ state: 'connected' });
  expect((await nextWait()).ms).toBe(5 * MINUTE_MS);
});

test("`cooperage relay` ends a reservation only when the last renewal's time is up", async () => {
  const expiries: AbortController[] = [];
  const timeout = AbortSignal.timeout.bind(AbortSignal);
  const timers = vi.spyOn(AbortSignal, 'timeout').mockImplementation((ms) => {
    if (ms !== 2 * HOUR_MS) return timeout(ms);
    expiries.push(new AbortController());
    return expiries.at(-1)!.signal;
  });
  onTestFinished(() => timers.mockRestore());
  const relay = await ownRelay();
  const [a, b] = [await start(), await start({ relays: [relay.address] })];
  await renew();
  await renew();
  expect(expiries).toHaveLength(3);

  const last = expiries.pop()!;
  for (const expiry of expiries) expiry.abort();
  await connect(a, b, b.via(relay.address));
  last.abort();
  await expect(a.dial(b.via(relay.address))).rejects.toThrow('not connected to this relay');
});
