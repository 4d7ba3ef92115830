// Follows docs/tutorial.md in an empty folder, with the packed tarball. A `sh` block is run, a `text`
// block is lines that it must print, and any other block is saved as the file last named before it.

import { copyFileSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { expect } from '@playwright/test';
import { TARBALL } from '../scripts/lib/paths.ts';
import type { Command } from './support/command.ts';
import { test } from './support/installed.ts';
import { fromRoot } from './support/paths.ts';

const BLOCK = /(?:`(?<file>[^`\n]+)`:\n\n)?^```(?<kind>\w+)\n(?<body>.*?)^```$/gms;

test('the tutorial works as it is written', async ({ project }) => {
  copyFileSync(TARBALL, project.path(path.basename(TARBALL)));
  const tutorial = readFileSync(fromRoot('docs/tutorial.md'), 'utf8');
  let last: Command | undefined;
  let linesSeen = 0;

  async function type(line: string): Promise<void> {
    // Ends the one that was left running.
    await last?.interrupt();
    const tarball = /^npm install (\S+)$/.exec(line)?.[1];
    if (tarball) return project.install(project.path(tarball));
    last = project.start('sh', ['-c', line]);
    if (!line.includes('--watch')) expect(await last.ended, last.output).toBe(0);
  }

  for (const { groups } of tutorial.matchAll(BLOCK)) {
    const { file, kind, body } = groups as { file?: string; kind: string; body: string };
    if (kind !== 'sh' && kind !== 'text') {
      project.write(file!, body);
      continue;
    }
    for (const line of body.trimEnd().split('\n')) {
      await test.step(line, () => (kind === 'sh' ? type(line) : last!.waitFor(line)));
      if (kind === 'text') linesSeen += 1;
    }
  }
  expect(linesSeen).toBeGreaterThan(10);
});
