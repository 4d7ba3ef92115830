// A vat's bundle holds only the parts of the library that it uses. What the parts do is tested
// through real vats, in e2e/vat-library.spec.ts.

import path from 'node:path';
import { expect, test } from 'vitest';
import { bundleVat } from '../src/tools/bundler/bundle-vat.ts';
import { folderWith } from './folder.ts';

/** For each large package, a text that only its code has. */
const MARKS = {
  patterns: 'match:splitRecord',
  zone: 'has already been used in this zone',
  notifier: 'Cannot update state after termination',
};

test.each([
  ['E, Far, withLabel, tee', []],
  ['E, makeDefaultExo', ['patterns']],
  ['makeDurableZone', ['patterns', 'zone']],
  ['makeNotifierKit', ['patterns', 'zone', 'notifier']],
])('importing %s brings in %j', async (names, expected) => {
  const dir = await folderWith({
    'vat.js': `import { ${names} } from 'cooperage/vat';
      export const buildRootObject = () => [${names}];`,
  });
  const { code } = await bundleVat(path.join(dir, 'vat.js'));
  const found = Object.entries(MARKS).filter(([, mark]) => code.includes(mark));
  expect(found.map(([name]) => name)).toEqual(expected);
});
