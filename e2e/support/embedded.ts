// Makes a copy of the built extension that has another embedding, as an embedder's build would.

import { cp } from 'node:fs/promises';
import { bundleExtensionScripts } from '../../scripts/build/extension-scripts.ts';
import { writeSource } from './bundler.ts';
import { extensionDir } from './paths.ts';

export async function buildEmbedded(dir: string, embeddingSource: string): Promise<void> {
  await cp(extensionDir, dir, { recursive: true });
  await bundleExtensionScripts(dir, { 'extension/src/embedding.ts': writeSource(embeddingSource) });
}
