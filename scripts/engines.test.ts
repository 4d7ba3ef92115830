// package.json's `engines` is the one place that says which releases of Node are supported, and
// manifest.json the one for Chromium. The dependencies, the set-up and the docs must agree with them.

import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import semver from 'semver';
import { expect, test } from 'vitest';
import { inRepo } from './lib/paths.ts';

const read = (file: string) => readFileSync(inRepo(file), 'utf8');
const supported: string = JSON.parse(read('package.json')).engines.node;
const leastVersions = supported.split('||').map((range) => semver.minVersion(range)!);

const installed = Object.entries<{ engines?: { node?: string } }>(
  JSON.parse(read('package-lock.json')).packages,
);
const refusing = (range: string) =>
  installed
    .filter(([, { engines }]) => !semver.subset(range, engines?.node ?? '*'))
    .map(([folder]) => folder.replace(/.*node_modules\//, ''));

test.each(supported.split(' || '))('every dependency runs on Node %s', (range) => {
  // Agoric's packages name no release after 22, for which npm warns, as the README says.
  const isAfter22 = semver.minVersion(range)!.major > 22;
  expect(refusing(range).filter((name) => !(isAfter22 && name.startsWith('@agoric/')))).toEqual([]);
});

test.each([
  ['20.5.1', false],
  ['20.18.3', false],
  ['20.19.0', true],
  ['22.12.0', false],
  ['22.13.0', true],
  ['23.11.0', false],
  ['24.0.0', true],
  ['26.1.0', true],
])('the set-up accepts Node %s: %s', (version, isAccepted) => {
  const pretend = `Object.defineProperty(process.versions, 'node', { value: '${version}' })`;
  const args = ['--import', `data:text/javascript,${pretend}`, inRepo('scripts/bootstrap.js')];
  // An accepted release gets as far as looking for the script.
  const { stderr } = spawnSync(process.execPath, [...args, 'no-such-script'], { encoding: 'utf8' });
  expect(semver.satisfies(version, supported)).toBe(isAccepted);
  expect(stderr).toContain(isAccepted ? 'no-such-script' : `Node ${supported} is needed`);
});

test("the README's install from a git URL has the flag that npm 12 needs", () => {
  expect(read('README.md').match(/^npm install .*git\+/gm)).toEqual([
    expect.stringContaining(' --allow-git=all '),
  ]);
});

test('the README gives the minimum versions, and no page gives another', () => {
  const minimums = leastVersions.map(({ major, minor }) =>
    minor ? `${major}.${minor}` : `${major}`,
  );
  expect(read('README.md')).toContain(
    `Node ${minimums
      .map((it) => `${it}+`)
      .join(', ')
      .replace(/, (?!.*,)/, ' or ')}`,
  );
  const chromium = JSON.parse(read('manifest.json')).minimum_chrome_version;
  expect(read('README.md')).toContain(`Chromium ${chromium} or later`);

  const pages = readdirSync(inRepo('docs')).filter((name) => name.endsWith('.md'));
  const text = ['README.md', ...pages.map((name) => `docs/${name}`)].map(read).join('\n');
  const stated = text.matchAll(/(?:Node|Chromium|Chrome) ([\d.]+)(?:\+| or later| is enough)/g);
  const others = [...stated].filter(([, version]) => ![...minimums, chromium].includes(version));
  expect(others.map(([phrase]) => phrase)).toEqual([]);
});
