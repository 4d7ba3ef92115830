import { mkdir, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { buildExamples } from './examples.ts';
import { assembleExtension } from './extension.ts';

async function folderWith(files: Record<string, string>): Promise<string> {
  const dir = await mkdtemp(path.join(tmpdir(), 'cooperage-build-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    await mkdir(path.dirname(path.join(dir, name)), { recursive: true });
    await writeFile(path.join(dir, name), text);
  }
  return dir;
}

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
