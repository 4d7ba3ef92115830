// `npm test [-- <stage>...] [--quick]`: runs every stage, or those named, and prints each one's time.
// A failure holds back only the stages that need the failed one, so one run shows every fault.

import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import type { Profile } from './build/wasm.ts';
import { runScheduled } from './check/schedule.ts';
import { selectStages, type Stage } from './check/stages.ts';
import { announce, linePrefix, messageOf, withLabel } from './lib/progress.ts';

function row(name: string, sinceMs: number, outcome: string): string {
  const seconds = ((performance.now() - sinceMs) / 1000).toFixed(1);
  return `${name.padEnd(14)}${seconds.padStart(7)} s  ${outcome}`;
}

async function outcomeOf(stage: Stage, profile: Profile): Promise<string> {
  try {
    await stage.run(profile);
    return 'ok';
  } catch (error) {
    console.error(`${linePrefix()}error: ${messageOf(error)}`);
    return 'FAILED';
  }
}

export async function main(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: { quick: { type: 'boolean' } },
  });
  const stages = selectStages(positionals);
  const failed: string[] = [];
  const rows = new Map<Stage, string>();

  function attempt(stage: Stage): Promise<string> | string {
    const unmet = stage.needs.find((need) => failed.includes(need));
    if (unmet) return `not run, for it needs ${unmet}`;
    announce(stage.name);
    const run = () => outcomeOf(stage, values.quick ? 'quick' : 'release');
    return stage.alone ? run() : withLabel(stage.name, run);
  }

  const startMs = performance.now();
  await runScheduled(stages, availableParallelism(), async (stage) => {
    const stageStartMs = performance.now();
    const outcome = await attempt(stage);
    if (outcome !== 'ok') failed.push(stage.name);
    rows.set(stage, row(stage.name, stageStartMs, outcome));
    console.log(rows.get(stage));
  });

  announce('Summary');
  for (const stage of stages) console.log(rows.get(stage));
  console.log(row('total', startMs, failed.length > 0 ? 'FAILED' : 'ok'));
  if (failed.length > 0) throw new Error(`these stages did not pass: ${failed.join(', ')}`);
}
