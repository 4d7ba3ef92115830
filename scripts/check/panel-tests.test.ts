// The panel is compiled only to wasm, where the runner passes over a plain `#[test]` without a word.

import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inRepo } from '../lib/paths.ts';

test("each of the panel's unit tests is marked for wasm-bindgen's runner", () => {
  const filesWith = (attribute: string) =>
    readdirSync(inRepo('ui/src'), { recursive: true, encoding: 'utf8' }).filter(
      (file) =>
        file.endsWith('.rs') && readFileSync(inRepo('ui/src', file), 'utf8').includes(attribute),
    );
  expect(filesWith('#[wasm_bindgen_test]')).not.toEqual([]);
  expect(filesWith('#[test]')).toEqual([]);
});
