// What Git writes for a user who has it convert line ends, as Git for Windows does by default.

import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../sdk/test/folder.ts';
import { inRepo } from './lib/paths.ts';

const SOURCES = ['.ci/run', 'README.md', 'Cargo.lock', 'kernel/src/lib.rs', 'scripts/build.ts'];
const FIXTURE_DIRS = ['e2e/stored', 'e2e/stored-heaps', 'sdk/test/node/stored'];

test('a checkout with core.autocrlf changes no byte of a source, an image or a fixture', async () => {
  const fixtures = FIXTURE_DIRS.flatMap((dir) =>
    readdirSync(inRepo(dir)).map((name) => `${dir}/${name}`),
  );
  const names = ['.gitattributes', 'docs/panel.png', ...SOURCES, ...fixtures];
  const files = Object.fromEntries(names.map((name) => [name, readFileSync(inRepo(name))]));
  // Git would take these for text, and change their line ends as it stored them.
  for (const dir of FIXTURE_DIRS) files[`${dir}/next.json`] = Buffer.from('{\r\n}\n');

  const cwd = await folderWith(files);
  // Under a Git hook, the environment names the real repository and its index.
  const env = { PATH: process.env.PATH };
  const git = (...args: string[]) =>
    execFileSync('git', ['-c', 'core.autocrlf=true', ...args], { cwd, env, stdio: 'pipe' });
  git('init');
  git('add', '.');
  git('checkout-index', '--all', '--prefix=out/');

  const changed = Object.entries(files).filter(
    ([name, bytes]) => !bytes.equals(readFileSync(path.join(cwd, 'out', name))),
  );
  expect(changed.map(([name]) => name)).toEqual([]);
});
