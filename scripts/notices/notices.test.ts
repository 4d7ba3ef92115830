import path from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { folderWith } from '../../sdk/test/folder.ts';
import { BundledPackages } from './bundled.ts';

const TERMS = 'You may do as you please. '.repeat(30);

const npmPackage = (folder: string, manifest: object, files: Record<string, string> = {}) => {
  const name = folder.replace(/.*node_modules\//, '');
  const all = {
    'package.json': JSON.stringify({ name, version: '1.0.0', ...manifest }),
    'index.js': `export const value = () => '${name}';`,
    ...files,
  };
  return Object.fromEntries(
    Object.entries(all).map(([file, text]) => [`node_modules/${folder}/${file}`, text]),
  );
};

async function componentsOf(files: Record<string, string>) {
  const dir = await folderWith(files);
  const bundled = new BundledPackages();
  const entryPoints = [path.join(dir, 'main.js')];
  await build({ entryPoints, bundle: true, write: false, plugins: [bundled.plugin] });
  return (await bundled.read()).sort((a, b) => a.name.localeCompare(b.name));
}

test('a package is listed if its code is in the bundle, with each of its notices', async () => {
  const components = await componentsOf({
    'main.js': `import { value } from '@scope/outer'; import { value as unused } from 'unused'; value();`,
    ...npmPackage('unused', { license: 'MIT' }),
    ...npmPackage(
      '@scope/outer',
      { license: 'ISC' },
      {
        'index.js': `import * as inner from 'inner'; export const value = () => inner.value();`,
        'LICENSE.md': TERMS,
        NOTICE: 'Made by Outer.',
      },
    ),
    ...npmPackage('@scope/outer/node_modules/inner', { license: 'MIT', author: { name: 'Ann' } }),
  });
  expect(components).toEqual([
    { name: '@scope/outer', version: '1.0.0', licence: 'ISC', texts: [TERMS, 'Made by Outer.'] },
    {
      name: 'inner',
      version: '1.0.0',
      licence: 'MIT',
      texts: [expect.stringMatching(/^Copyright \(c\) Ann\n\nPermission is hereby granted/)],
    },
  ]);
});

test('a package whose licence cannot be given fails the build by name', async () => {
  const files = {
    'main.js': `import { value } from 'odd'; value();`,
    ...npmPackage('odd', { license: 'MIT AND MPL-2.0' }, { LICENSE: 'See our website.' }),
  };
  await expect(componentsOf(files)).rejects.toThrow(
    'odd 1.0.0 would be shipped without its licence',
  );
});
