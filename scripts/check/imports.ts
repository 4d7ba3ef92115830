// Checks that imports go down the layers and form no cycle. The rules are in .dependency-cruiser.js.

import { runTool } from '../lib/run.ts';

const FOLDERS = ['bench', 'e2e', 'extension', 'scripts', 'sdk', 'vat-worker'];

export function checkImports(): Promise<void> {
  const args = ['--output-type', 'err-long', ...FOLDERS];
  return runTool('dependency-cruiser/bin/dependency-cruise.mjs', args);
}
