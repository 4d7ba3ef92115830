// Calls from a vat in one browser to a vat in another, through a relay on loopback.

import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ControlClient } from '../sdk/src/client/index.ts';
import { startRelay } from '../sdk/src/transport/relay.ts';
import { prepareRate } from './compare.ts';
import { repeat, row, spread, table } from './report.ts';
import type { Cooperage } from './sides/cooperage.ts';

declare const kernel: ControlClient;

async function goOnline(side: Cooperage, relays: string[]): Promise<string> {
  await side.realm.evaluate((relays) => kernel.initRemoteComms({ relays }), relays);
  const isReachable = async () => (await kernel.getNetwork()).relays[0]?.state === 'connected';
  while (!(await side.realm.evaluate(isReachable))) await sleep(100);
  return (await side.launch(1)).root;
}

export async function remote(near: Cooperage, far: Cooperage): Promise<void> {
  table('Between two kernels', 'Work', 'Result');
  const relay = await startRelay(randomBytes(32), '/ip4/127.0.0.1/tcp/0/ws');
  try {
    const root = await goOnline(near, relay.addresses);
    const farRoot = await goOnline(far, relay.addresses);
    const url = await far.realm.evaluate((kref) => kernel.issueOcapURL(kref), farRoot);
    await near.realm.evaluate(
      async ([root, url]) => {
        await kernel.queueMessage(root, 'use', [kernel.kslot(await kernel.redeemOcapURL(url))]);
      },
      [root, url] as const,
    );
    const burst = await prepareRate(near, root, 'burst', [1000]);
    row('Calls a second in a burst of 1,000', spread(await repeat(5, burst)));
    const sequential = await prepareRate(near, root, 'sequential', [100, 'echo']);
    row('Sequential round trips a second', spread(await repeat(5, sequential)));
  } finally {
    await relay.stop();
  }
}
