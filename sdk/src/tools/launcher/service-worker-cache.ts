// Chromium keeps running the service worker that a profile saw first, for as long as the manifest's
// version stays the same. Dropping that cache makes it read the new one; IndexedDB lies elsewhere.

import { createHash } from 'node:crypto';
import { readFile, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';

async function hashServiceWorker(extensionDir: string): Promise<string> {
  const manifest = await readFile(path.join(extensionDir, 'manifest.json'), 'utf8');
  const { background } = JSON.parse(manifest) as { background: { service_worker: string } };
  const script = await readFile(path.join(extensionDir, background.service_worker));
  return createHash('sha256').update(manifest).update(script).digest('hex');
}

/** Calls `launch` with the profile ready to run the service worker that is now on disk. */
export async function withCurrentServiceWorker<T>(
  extensionDir: string,
  profileDir: string,
  launch: () => Promise<T>,
): Promise<T> {
  const stampFile = path.join(profileDir, 'cooperage-service-worker.sha256');
  const hash = await hashServiceWorker(extensionDir);
  if (hash === (await readFile(stampFile, 'utf8').catch(() => undefined))) return launch();

  await rm(path.join(profileDir, 'Default', 'Service Worker'), { recursive: true, force: true });
  const launched = await launch();
  await writeFile(stampFile, hash);
  return launched;
}
