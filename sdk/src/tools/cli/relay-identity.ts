// Keeps the secret behind a relay's peer id. Every ocap URL that names the relay names that id, so
// the secret's file is made once, atomically, and never replaced.

import { randomBytes, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { link, readFile, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { findHome, prepareHome } from '../home.ts';

const SECRET_BYTES = 32;

async function create(file: string): Promise<void> {
  const draft = `${file}.${randomUUID()}`;
  const text = `${randomBytes(SECRET_BYTES).toString('hex')}\n`;
  await writeFile(draft, text, { mode: 0o600, flush: true });
  try {
    await link(draft, file);
  } catch (error) {
    // Another relay was started at the same moment.
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  } finally {
    await rm(draft);
  }
}

export async function provideRelaySecret(): Promise<Uint8Array> {
  const { root } = findHome();
  const folder = path.join(root, 'relay');
  const file = path.join(folder, 'key');
  await prepareHome({ root, folder });
  if (!existsSync(file)) await create(file);
  const text = (await readFile(file, 'utf8')).trim();
  if (!/^[\da-f]{64}$/i.test(text)) {
    throw new Error(
      `${file} is not a key of 64 hexadecimal digits; restore it, or delete it for a new peer id`,
    );
  }
  return Buffer.from(text, 'hex');
}
