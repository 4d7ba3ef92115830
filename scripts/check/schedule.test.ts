import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { runScheduled, type Scheduled } from './schedule.ts';
import { selectStages } from './stages.ts';

/** Ends the stages in the given order, and gives those that were running before each of them ended. */
async function runningBeforeEach(stages: Scheduled[], width: number, endings: string[]) {
  const running = new Map<string, () => void>();
  const done = runScheduled(
    stages,
    width,
    ({ name }) => new Promise((resolve) => running.set(name, resolve)),
  );
  const seen = [];
  for (const name of endings) {
    await nextTurn();
    seen.push([...running.keys()].join(' '));
    running.get(name)!();
    running.delete(name);
  }
  await done;
  return seen;
}

test('a free place goes to the first stage that waits for nothing', async () => {
  const stages = [
    { name: 'a', needs: [] },
    { name: 'b', needs: ['a'] },
    { name: 'c', needs: [], after: ['a'] },
    { name: 'd', needs: [], after: ['unselected'] },
    { name: 'e', needs: [] },
  ];
  const seen = await runningBeforeEach(stages, 2, ['d', 'a', 'b', 'c', 'e']);
  expect(seen).toEqual(['a d', 'a e', 'e b', 'e c', 'e']);
});

test('no stage runs beside one that runs alone', async () => {
  const stages = ['a', 'b', 'c', 'd', 'e'].map((name) => ({
    name,
    needs: [],
    alone: name === 'c',
  }));
  const seen = await runningBeforeEach(stages, 4, ['a', 'b', 'c', 'd', 'e']);
  expect(seen).toEqual(['a b', 'b', 'c', 'd e', 'e']);
});

test('each stage of `npm test` waits only for stages that are listed before it', () => {
  const earlier: string[] = [];
  for (const { name, needs, after = [] } of selectStages([])) {
    expect(earlier, name).toEqual(expect.arrayContaining([...needs, ...after]));
    earlier.push(name);
  }
});
