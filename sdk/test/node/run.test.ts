import { once } from 'node:events';
import { expect, test } from 'vitest';
import { rootSource } from '../../../e2e/support/bundler.ts';
import { folderWith } from '../folder.ts';
import { cli, outcomeOf, startCli } from './support.ts';

const clusterOf = (vats: object) => JSON.stringify({ bootstrap: 'a', vats });

const project = () =>
  folderWith({
    'app/cluster.json': `\ufeff// Two vats.\n${clusterOf({ a: { sourceSpec: 'a.js' }, b: { sourceSpec: 'vats/b.js' } })}`,
    'app/a.js': rootSource(`bootstrap({ b }) {
      console.log('one\\n[b v2] two\\x1b[2J');
      E(b).later();
      return { big: 1n, b };
    }`),
    'app/vats/b.js': rootSource(`later: () => console.warn('not waited for')`),
    'typo.json': '{ "bootstrap": "a",\n  "vatz": {} }',
    'throws.json': clusterOf({ a: { sourceSpec: 'throws.js' } }),
    'throws.js': rootSource(`bootstrap() { throw new Error('no thanks'); }`),
  });

test('run prints the result on stdout, and the logs on stderr', async () => {
  const { code, stdout, stderr } = await cli(['run', 'app/cluster.json'], { cwd: await project() });
  expect(stderr).toBe('[a v1] one\n  [b v2] two\\u001b[2J\n[b v2] warn: not waited for\n');
  expect(stdout).toMatch(/^\{ b: \[root ko\d+\], big: 1n \}\n$/);
  expect(code).toBe(0);
});

test('run --json --keep-running prints the launch, and ends at Ctrl-C', async () => {
  const args = ['run', 'app/cluster.json', '--json', '--keep-running'];
  const child = startCli(args, { cwd: await project() });
  const outcome = outcomeOf(child);
  await once(child.stdout, 'data');
  child.kill('SIGINT');
  const { code, stdout } = await outcome;
  const bootstrapResult = { body: expect.stringContaining('"big":"+1"') };
  expect(JSON.parse(stdout)).toMatchObject({ subclusterId: 's1', bootstrapResult });
  expect(code).toBe(0);
});

test.for([
  ['gone.json', /^error: gone.json: there is no such file$/m],
  ['typo.json', /^error: typo.json: .*did you mean "vats".*line 2/m],
  ['throws.json', /^error: .*no thanks/m],
] as const)('run fails on %s, and says why', async ([file, message]) => {
  const outcome = await cli(['run', file], { cwd: await project() });
  expect(outcome).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(message) });
});
