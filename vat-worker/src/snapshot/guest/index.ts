// The script that runs in QuickJS while the engine is built. What it leaves behind, a realm that is
// locked down and has all its modules loaded, is the image that every snapshot vat starts from.

import './prelude.ts';
import './proxy.ts';
import '../../lockdown.ts';
import '../../liveslots/handled-promise.ts';
// A worker loads these on demand. Here that would cost each vat time, and room in its snapshots.
import '@endo/import-bundle';
import '../../endowments/abort.ts';
import '../../endowments/base64.ts';
import '../../endowments/crypto.ts';
import '../../endowments/fetch.ts';
import '../../endowments/timers.ts';
import '../../endowments/url.ts';
import '../../evaluator.ts';

import type { Crank } from '#protocol';
import { CrankRecorder } from '../../crank.ts';
import { describe } from '../../format.ts';
import { Vat } from '../../vat.ts';
import type { Guest, Input, Output } from '../boundary.ts';
import { engine, HostStore, reportRejection, resolveWaiting } from './engine.ts';

let vat: Vat | undefined;
let ended: Crank | undefined;
let wantsSweep = false;

const recorder = new CrankRecorder(() => {
  wantsSweep = true;
}, new HostStore());

async function runCrank(input: Input, bundleJson = '{}'): Promise<Crank> {
  if (typeof input === 'object' && 'start' in input) {
    const bundle = JSON.parse(bundleJson) as object;
    vat = new Vat(input.start, bundle, recorder, engine);
    const crank = await vat.start();
    // Liveslots keeps a reference to the bundle, so the bundle is emptied, or its text would be in
    // every snapshot.
    for (const key of Object.keys(bundle)) Reflect.deleteProperty(bundle, key);
    return crank;
  }
  if (!vat) throw new Error('the vat has not started');
  if (input === 'bringOutYourDead') wantsSweep = false;
  return vat.deliver(input);
}

const guest: Guest = {
  begin(inputJson, bundleJson) {
    runCrank(JSON.parse(inputJson) as Input, bundleJson).then(
      (crank) => (ended = crank),
      (error: unknown) => (ended = { failure: describe(error) }),
    );
  },
  quiescent() {
    if (!ended && resolveWaiting()) return undefined;
    const crank = ended ?? { failure: 'the crank waits for something that cannot happen' };
    ended = undefined;
    return JSON.stringify({ crank, wantsSweep } satisfies Output);
  },
  rejected: reportRejection,
};

Object.assign(globalThis, { guest });
