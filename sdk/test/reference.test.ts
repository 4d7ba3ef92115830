// The reference of the control client keeps up with the kernel.

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { controlMethodNames } from '../src/protocol/index.ts';

const read = (file: string) => readFileSync(new URL(file, import.meta.url), 'utf8');
const reference = read('../../docs/control-client.md');

test('it has every method', () => {
  expect(controlMethodNames.filter((name) => !reference.includes(`\`${name}(`))).toEqual([]);
});

test('it has every error code', () => {
  const codes = /type ErrorCode = .*/
    .exec(read('../src/protocol/generated/kernel.ts'))![0]
    .match(/[A-Z_]{4,}/g)!;
  expect(codes.filter((code) => !reference.includes(`| \`${code}\``))).toEqual([]);
});
