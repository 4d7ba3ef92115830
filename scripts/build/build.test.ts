import { readdir, readFile } from 'node:fs/promises';
import path from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../../sdk/test/folder.ts';
import { buildExamples } from './examples.ts';
import { assembleExtension } from './extension.ts';

const EXAMPLE = {
  'one/README.md': '# One\n\nThe first\nparagraph.\n\nThe second.\n',
  'one/cluster.json': '{"bootstrap":"a","vats":{"a":{"bundleSpec":"a.bundle"}}}',
};

test('an example is packed with its bundles, and described by its first paragraph', async () => {
  const out = await folderWith({});
  await buildExamples(await folderWith({ ...EXAMPLE, 'one/a.js': 'export const a = 1;' }), out);
  expect((await readdir(path.join(out, 'one'))).sort()).toEqual(['a.bundle', 'cluster.json']);
  expect(JSON.parse(await readFile(path.join(out, 'index.json'), 'utf8'))).toEqual([
    { name: 'one', description: 'The first paragraph.' },
  ]);
});

test('an example that lacks a source fails the build by name', async () => {
  await expect(buildExamples(await folderWith(EXAMPLE), await folderWith({}))).rejects.toThrow(
    /example "one": cannot bundle .*a\.js/,
  );
});

test('a destination that holds other files is left untouched', async () => {
  const dir = await folderWith({ 'notes.txt': 'mine' });
  await expect(assembleExtension(dir)).rejects.toThrow('other than a built extension');
  expect(await readdir(dir)).toEqual(['notes.txt']);
});
