// Decides when each stage runs. Most stages leave a core idle for part of their time, so several
// run at once.

export interface Scheduled {
  name: string;
  /** The stages that must pass before this one can run. Selecting this one selects them too. */
  needs: string[];
  /** The stages that must end first if they are selected, because they write files that this one uses. */
  after?: string[];
  /** This stage starts when all earlier stages have ended, and no later one starts until it ends. */
  alone?: boolean;
}

/**
 * Runs at most `width` stages at a time, preferring those that come earlier in the list. A stage
 * may wait only for earlier stages. `run` must not reject.
 */
export async function runScheduled<Stage extends Scheduled>(
  stages: Stage[],
  width: number,
  run: (stage: Stage) => Promise<void>,
): Promise<void> {
  const unfinished = new Set(stages);
  const running = new Map<Stage, Promise<void>>();

  const waitsFor = (stage: Stage, earlier: Stage) =>
    stage.alone || earlier.alone || [...stage.needs, ...(stage.after ?? [])].includes(earlier.name);

  while (unfinished.size > 0) {
    const earlier: Stage[] = [];
    for (const stage of unfinished) {
      const isReady = !running.has(stage) && !earlier.some((other) => waitsFor(stage, other));
      earlier.push(stage);
      if (!isReady || running.size >= width) continue;
      const ended = run(stage).then(() => {
        running.delete(stage);
        unfinished.delete(stage);
      });
      running.set(stage, ended);
    }
    await Promise.race(running.values());
  }
}
