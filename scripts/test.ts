// `npm test [-- <stage>...] [--quick]`: runs every stage, or those named, and prints each one's time.
// A failure holds back only the stages that need the failed one, so one run shows every fault.

import { parseArgs } from 'node:util';
import { selectStages } from './check/stages.ts';
import { announce, messageOf } from './lib/progress.ts';

export async function main(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: { quick: { type: 'boolean' } },
  });
  const failed: string[] = [];
  const summary: string[] = [];
  const row = (name: string, sinceMs: number, outcome: string) => {
    const seconds = ((performance.now() - sinceMs) / 1000).toFixed(1);
    return `${name.padEnd(9)}${seconds.padStart(7)} s  ${outcome}`;
  };

  const startMs = performance.now();
  for (const stage of selectStages(positionals)) {
    const stageStartMs = performance.now();
    let outcome = 'ok';
    const unmet = stage.needs.find((need) => failed.includes(need));
    if (unmet) {
      outcome = `not run, for it needs ${unmet}`;
    } else {
      announce(stage.name);
      await stage.run(values.quick ? 'quick' : 'release').catch((error) => {
        console.error(`error: ${messageOf(error)}`);
        outcome = 'FAILED';
      });
    }
    if (outcome !== 'ok') failed.push(stage.name);
    const line = row(stage.name, stageStartMs, outcome);
    summary.push(line);
    console.log(`${line}\n`);
  }

  announce('Summary');
  console.log([...summary, row('total', startMs, failed.length > 0 ? 'FAILED' : 'ok')].join('\n'));
  if (failed.length > 0) throw new Error(`these stages did not pass: ${failed.join(', ')}`);
}
