// Real SQLite files that are cut, zeroed or robbed of their log, and what a reset leaves in a file.

import { readdirSync, readFileSync } from 'node:fs';
import { copyFile, cp, readFile, rm, stat, truncate, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { fromRoot } from '../../../e2e/support/paths.ts';
import type { LogEntry } from '../../src/protocol/index.ts';
import type { NodeKernel } from '../../src/node-host/index.ts';
import { openStorage } from '../../src/node-host/storage.ts';
import { folderWith } from '../folder.ts';
import { counter, openKernel, outcomeOf, startNode } from './support.ts';

const PAGE_BYTES = 4096;
const PHRASE = `${'abandon '.repeat(11)}about`;
const { exported } = JSON.parse(readFileSync(fromRoot('e2e/stored/format-1.json'), 'utf8'));

const newFile = async () => path.join(await folderWith({}), 'kernel.db');
const filesBeside = (file: string) =>
  readdirSync(path.dirname(file)).map((name) => path.join(path.dirname(file), name));
const setAsideBeside = (file: string) =>
  filesBeside(file).filter((name) => name.includes('.damaged-'));

async function change(file: string, edit: (bytes: Buffer) => Buffer): Promise<void> {
  await writeFile(file, edit(await readFile(file)));
}

const zeroPage = (page: number) => (bytes: Buffer) =>
  bytes.fill(0, page * PAGE_BYTES, (page + 1) * PAGE_BYTES);

/** A database that the first release wrote. */
async function releasedDatabase(edit = (bytes: Buffer) => bytes): Promise<string> {
  const file = await newFile();
  await copyFile(fromRoot('sdk/test/node/stored/format-1.db'), file);
  await change(file, edit);
  return file;
}

/** The files of a kernel that is between commits are as a kill would leave them. */
async function copyAsIfKilled(file: string): Promise<string> {
  const copy = await newFile();
  await cp(path.dirname(file), path.dirname(copy), { recursive: true });
  return copy;
}

async function expectDamaged(kernel: NodeKernel, cause: string): Promise<void> {
  expect(await kernel.getStatus()).toMatchObject({
    state: 'failed',
    cause: { code: 'DAMAGED', message: expect.stringContaining(cause) },
  });
}

const bytes = (text: string) => new TextEncoder().encode(text);

describe.each([
  ['cut in its header', 'is damaged', (bytes: Buffer) => bytes.subarray(0, 50)],
  ['cut in half', 'is damaged', (bytes: Buffer) => bytes.subarray(0, bytes.length / 2)],
  ['with its first page zeroed', 'is damaged', zeroPage(0)],
  ['with a page of records zeroed', 'is damaged', zeroPage(1)],
])('a database %s', (_, cause, edit) => {
  test('is failed at each start until a reset sets it aside', async () => {
    const dbFilename = await releasedDatabase(edit);
    const damaged = await readFile(dbFilename);
    const first = await openKernel({ dbFilename });
    await expectDamaged(first.kernel, cause);
    await first.kernel.stop();

    const logs: LogEntry[] = [];
    const { kernel } = await openKernel({ dbFilename, log: (entry) => logs.push(entry) });
    await expectDamaged(kernel, cause);
    await kernel.reset();
    await kernel.stop();
    const [aside] = setAsideBeside(dbFilename);
    expect(filesBeside(dbFilename)).toEqual([dbFilename, aside]);
    expect(await readFile(aside!)).toEqual(damaged);
    expect((await stat(aside!)).mode & 0o077).toBe(0);
    expect(logs.at(-1)).toMatchObject({ level: 'warn', text: expect.stringContaining(aside!) });
    expect((await (await openKernel({ dbFilename })).kernel.getStatus()).state).toBe('running');
  });
});

test('an empty file is a new database, unless a kernel has written to it', async () => {
  const stopped = await newFile();
  await writeFile(stopped, '');
  const first = await openKernel({ dbFilename: stopped });
  // The log is emptied after a run's first commit, which may be the launch. The call refills it.
  await first.call(await first.launch(counter()), 'bump');
  const killed = await copyAsIfKilled(stopped);
  expect(await readFile(`${killed}-wal`)).not.toHaveLength(0);
  await first.kernel.stop();
  await truncate(stopped);
  // Only the log is left to show that this file has held anything.
  await Promise.all([rm(killed), rm(`${killed}-commits`)]);
  await writeFile(killed, '');

  for (const dbFilename of [stopped, killed]) {
    const once = await openKernel({ dbFilename });
    await expectDamaged(once.kernel, 'is empty');
    await once.kernel.stop();
    const again = await openKernel({ dbFilename });
    await expectDamaged(again.kernel, 'is empty');
    await again.kernel.reset();
    await again.kernel.stop();
    expect((await (await openKernel({ dbFilename })).kernel.getStatus()).state).toBe('running');
  }
});

test('importState and resetStorage replace a damaged database, and keep its lock', async () => {
  const dbFilename = await releasedDatabase(zeroPage(1));
  const { kernel, call } = await openKernel({ dbFilename });
  const locked = { code: 'DATABASE_LOCKED' };
  await expect(openKernel({ dbFilename })).rejects.toMatchObject(locked);
  await kernel.importState(exported);
  await expect(openKernel({ dbFilename })).rejects.toMatchObject(locked);
  expect(await call((await kernel.lookup('alice')).slots[0]!, 'deposit', 3)).toBe(123);
  await kernel.stop();

  await truncate(dbFilename, 3 * PAGE_BYTES);
  const fresh = await openKernel({ dbFilename, resetStorage: true });
  expect(await fresh.kernel.getStatus()).toMatchObject({ state: 'running', vats: [] });
});

test('with any page zeroed or its schema changed, the store can be cleared and written', async () => {
  const { size } = await stat(await releasedDatabase());
  const renameValue = (file: Buffer) => {
    file.write('valud', file.indexOf('value', file.indexOf('records (key')));
    return file;
  };
  const zeroEachPage = Array.from({ length: size / PAGE_BYTES }, (_, page) => zeroPage(page));
  for (const edit of [...zeroEachPage, renameValue]) {
    const storage = await openStorage(await releasedDatabase(edit), () => undefined);
    await storage.commit(true, [['key', bytes('value')]], []);
    expect(await storage.loadRecords()).toEqual([['key', bytes('value')]]);
    await storage.close();
  }
});

test('a page zeroed inside a bundle blocks no export, and a good copy replaces it', async () => {
  const dbFilename = await newFile();
  const vat = counter(`filler: () => '${'in the bundle '.repeat(2000)}'`);
  const before = await openKernel({ dbFilename });
  const [root, other] = [await before.launch(vat), await before.launch(counter())];
  await before.call(root, 'bump');
  await before.kernel.stop();
  await change(dbFilename, (bytes) =>
    zeroPage(Math.floor(bytes.indexOf('in the bundle '.repeat(250)) / PAGE_BYTES) + 1)(bytes),
  );

  const { kernel, call } = await openKernel({ dbFilename });
  await expect(call(root, 'count')).rejects.toThrow('is damaged');
  const { omitted = {} } = await kernel.exportState();
  expect(Object.keys(omitted)).toEqual([expect.stringMatching(/^bundle\//)]);
  await kernel.upgradeVat('v1', { sourceSpec: vat.sourceSpec });
  await kernel.stop();
  expect(setAsideBeside(dbFilename)).toHaveLength(1);

  const after = await openKernel({ dbFilename });
  expect([await after.call(root, 'count'), await after.call(other, 'bump')]).toEqual([1, 1]);
});

test('a log that has lost answered commits is noticed, and an honest copy is not', async () => {
  const original = await newFile();
  const running = await openKernel({ dbFilename: original });
  const root = await running.launch(counter());
  for (let n = 0; n < 8; n += 1) await running.call(root, 'bump');
  const killed = await copyAsIfKilled(original);
  await running.kernel.stop();

  async function after(edit: (file: string) => Promise<unknown>) {
    const dbFilename = await copyAsIfKilled(killed);
    await edit(dbFilename);
    return { dbFilename, ...(await openKernel({ dbFilename })) };
  }
  const flipByte = (file: string) =>
    change(`${file}-wal`, (log) => {
      const at = log.length - 20 * (PAGE_BYTES + 24) + 100;
      return log.fill(log[at]! ^ 1, at, at + 1);
    });
  const withoutCount = (file: string) => rm(`${file}-commits`, { force: true });

  for (const edit of [
    (file: string) => rm(`${file}-wal`),
    (file: string) => change(`${file}-wal`, (log) => log.subarray(0, log.length / 2)),
    flipByte,
    (file: string) => flipByte(file).then(() => withoutCount(file)),
  ]) {
    const { dbFilename, kernel } = await after(edit);
    await expectDamaged(kernel, 'lost changes that were answered');
    await kernel.stop();
    const again = await openKernel({ dbFilename });
    await expectDamaged(again.kernel, 'lost changes that were answered');
    await again.kernel.reset();
    await again.kernel.stop();
    expect((await (await openKernel({ dbFilename })).kernel.getStatus()).state).toBe('running');
  }

  const accepting = await after(flipByte);
  await accepting.kernel.stop();
  expect(setAsideBeside(accepting.dbFilename)).toEqual([expect.stringMatching(/-wal$/)]);
  await withoutCount(accepting.dbFilename);
  const older = await openKernel({ dbFilename: accepting.dbFilename });
  expect(await older.call(root, 'count')).toBeLessThan(8);

  expect(await (await after(withoutCount)).call(root, 'count')).toBe(8);
  const readByAnother = await after((file) => {
    const read = `new (require('libsql'))(process.argv[1]).exec('PRAGMA wal_checkpoint(TRUNCATE)')`;
    return outcomeOf(startNode(['--eval', read, file]));
  });
  expect(await readByAnother.call(root, 'count')).toBe(8);
  const restored = await after(async (file) => {
    await rm(`${file}-wal`);
    await copyFile(await releasedDatabase(), file);
  });
  expect((await restored.kernel.getStatus()).vats).toHaveLength(2);
  const deleted = await after((file) => rm(file));
  expect(await deleted.kernel.getStatus()).toMatchObject({ state: 'running', vats: [] });
});

test.each(['reset', 'resetStorage', 'importState'] as const)(
  "%s leaves neither the phrase nor vats' data in any file",
  async (way) => {
    const dbFilename = await newFile();
    const readable = () => {
      const files = filesBeside(dbFilename).map((file) => readFileSync(file));
      const secrets = ['abandon abandon', 'a kept secret', 'a deleted secret'];
      return secrets.filter((secret) => files.some((bytes) => bytes.includes(secret)));
    };
    const { kernel, launch, call } = await openKernel({ dbFilename });
    await kernel.initRemoteComms({ mnemonic: PHRASE });
    const root = await launch(
      counter('put: (key, text) => baggage.init(key, text), drop: (key) => baggage.delete(key)'),
    );
    await call(root, 'put', 'kept', 'a kept secret');
    await call(root, 'put', 'gone', 'a deleted secret'.repeat(40_000));
    await call(root, 'drop', 'gone');
    await kernel.collectGarbage();
    expect(readable()).toHaveLength(3);

    if (way === 'resetStorage') {
      await kernel.stop();
      await openKernel({ dbFilename, resetStorage: true });
    } else {
      await (way === 'reset' ? kernel.reset() : kernel.importState(exported));
    }
    expect(readable()).toEqual([]);
    expect(setAsideBeside(dbFilename)).toEqual([]);
  },
);
