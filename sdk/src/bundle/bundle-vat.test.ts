import 'ses';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { bundleVat, type IifeBundle } from './bundle-vat.ts';

async function bundle(files: Record<string, string>): Promise<IifeBundle> {
  const dir = await mkdtemp(path.join(tmpdir(), 'cooperage-bundle-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  for (const [name, text] of Object.entries(files)) await writeFile(path.join(dir, name), text);
  return bundleVat(path.join(dir, 'vat.js'));
}

const load = ({ code }: IifeBundle) => new Compartment().evaluate(`${code};__vatExports__`);

const TWO_FILES = {
  'vat.js': `import { word } from './word.js'; export const buildRootObject = () => word;`,
  'word.js': `export const word = 'stave';`,
};

test('a module and its imports become one script that a compartment runs', async () => {
  const made = await bundle(TWO_FILES);
  expect(made).toMatchObject({ moduleFormat: 'iife', exports: ['buildRootObject'], external: [] });
  expect(load(made).buildRootObject()).toBe('stave');
});

test('the same sources give the same bundle wherever they lie', async () => {
  expect(await bundle(TWO_FILES)).toEqual(await bundle(TWO_FILES));
});

test.each([
  ['a string', `'import(x) <!-- -->'`, 'import(x) <!-- -->'],
  ['a string that names eval', `'do not eval(this)'`, 'do not eval(this)'],
  ['a template', '`<!-- ${[1].length} --> import (y)`', '<!-- 1 --> import (y)'],
  ['a regular expression', `/<!--.*-->/.test('<' + '!--a--' + '>')`, true],
  ['a comment', `({\n/** @type {import('x').Y} eval(z) --> */\nkey: 1 }).key`, 1],
  ['a method name', `({ import() { return 2; } }).import()`, 2],
])('text that SES would refuse survives in %s', async (_place, expression, value) => {
  const made = await bundle({ 'vat.js': `export const value = ${expression};` });
  expect(load(made).value).toBe(value);
});

test('a dynamic import is bundled', async () => {
  const made = await bundle({ ...TWO_FILES, 'vat.js': `export const late = import('./word.js');` });
  expect((await load(made).late).word).toBe('stave');
});

test.each([
  ['a syntax error', '\nexport const = 1;', /cannot bundle .*vat\.js.*vat\.js:2:/s],
  ['a missing import', `import './gone.js';`, /Could not resolve "\.\/gone\.js"/],
  ['top-level await', 'await 1; export {};', /vat\.js:1:.*Top-level await/],
])('%s is reported with its place', async (_fault, source, message) => {
  await expect(bundle({ 'vat.js': source })).rejects.toThrow(message);
});
