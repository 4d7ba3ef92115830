// `stored/format-N.db` is the database that a release wrote for the export in e2e/stored/format-N.json.
// A missing one is written by running this with WRITE_STORED_FIXTURE=1, and never written again.

import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { copyFile, readFile, stat } from 'node:fs/promises';
import path from 'node:path';
import Database from 'libsql';
import { expect, test } from 'vitest';
import { fromRoot } from '../../../e2e/support/paths.ts';
import { kunser, makeKernel } from '../../src/node-host/index.ts';
import { folderWith } from '../folder.ts';
import { counter, openKernel, outcomeOf, startHost, startNode } from './support.ts';

const newFile = async () => path.join(await folderWith({}), 'new folder', 'kernel.db');
const LOCKED = { code: 'DATABASE_LOCKED', message: expect.stringContaining('another kernel') };

test('a killed process loses nothing that it answered, and leaves no lock', async () => {
  const dbFilename = await newFile();
  const config = { bootstrap: 'a', vats: { a: counter() } };
  const child = startHost(`
    const kernel = await makeKernel(${JSON.stringify({ dbFilename })});
    const { rootKref } = await kernel.launchSubcluster(${JSON.stringify(config)});
    for (;;) console.log(kunser(await kernel.queueMessage(rootKref, 'bump')));`);
  const outcome = outcomeOf(child);
  await once(child.stdout, 'data');
  await expect(makeKernel({ dbFilename, resetStorage: true })).rejects.toMatchObject(LOCKED);
  child.kill('SIGKILL');
  const answered = Number((await outcome).stdout.trim().split('\n').at(-1));

  const { kernel, call } = await openKernel({ dbFilename });
  expect(await call(await kernel.getRootObject('v1'), 'count')).toBeGreaterThanOrEqual(answered);
});

test('of two writers one wins, and the lock outlasts the loser', async () => {
  const dbFilename = await newFile();
  const outcomes = await Promise.allSettled([1, 2].map(() => openKernel({ dbFilename })));
  const [winner] = outcomes.flatMap((it) => (it.status === 'fulfilled' ? [it.value] : []));
  expect(outcomes.filter((it) => it.status === 'rejected')).toMatchObject([{ reason: LOCKED }]);
  const read = `new (require('libsql'))(process.argv[1]).exec('SELECT * FROM records')`;
  expect((await outcomeOf(startNode(['--eval', read, dbFilename]))).stderr).toContain('locked');
  expect((await stat(dbFilename)).mode & 0o077).toBe(0);

  const root = await winner!.launch(counter());
  await winner!.call(root, 'bump');
  await winner!.kernel.stop();
  expect(readdirSync(path.dirname(dbFilename))).toEqual(['kernel.db']);

  const misspelt = { dbFilename, resetStorage: true, limit: {} };
  await expect(makeKernel(misspelt)).rejects.toThrow('limit');
  const next = await openKernel({ dbFilename });
  expect(await next.call(root, 'bump')).toBe(2);
  await next.kernel.stop();
  const fresh = await openKernel({ dbFilename, resetStorage: true });
  expect(await fresh.kernel.getStatus()).toMatchObject({ state: 'running', vats: [] });
});

test("a file that is not a kernel's database is refused and left as it is", async () => {
  const dir = await folderWith({ 'notes.txt': 'Not a database. '.repeat(100) });
  new Database(path.join(dir, 'other.db')).exec('CREATE TABLE kv (key, value)');
  for (const [name, message] of [
    ['notes.txt', 'notes.txt: file is not a database'],
    ['other.db', 'other.db: it is a database of some other program'],
  ] as const) {
    const dbFilename = path.join(dir, name);
    const before = await readFile(dbFilename);
    await expect(makeKernel({ dbFilename, resetStorage: true })).rejects.toThrow(message);
    expect(await readFile(dbFilename)).toEqual(before);
  }
  await expect(makeKernel({ dbFilename: dir })).rejects.toThrow('it is not a file');
});

async function copyOfFixture(name: string): Promise<string> {
  const fixture = fromRoot(`sdk/test/node/stored/${name}.db`);
  if (process.env.WRITE_STORED_FIXTURE && !existsSync(fixture)) {
    const { exported } = JSON.parse(await readFile(fromRoot(`e2e/stored/${name}.json`), 'utf8'));
    const { kernel } = await openKernel({ dbFilename: fixture });
    await kernel.importState(exported);
    await kernel.stop();
  }
  const copy = path.join(await folderWith({}), 'kernel.db');
  await copyFile(fixture, copy);
  return copy;
}

const formats = readdirSync(fromRoot('e2e/stored')).map((file) => path.parse(file).name);

test.each(formats)('a database of %s opens whole', async (name) => {
  const { kernel, call } = await openKernel({ dbFilename: await copyOfFixture(name) });
  const [alice] = (await kernel.lookup('alice')).slots;
  expect(await call(alice!, 'deposit', 3)).toBe(123);
  expect(kunser(await kernel.lookup('data'))).toEqual([1n, 'data']);
});

test('a damaged record gives a failed kernel, which can be reset', async () => {
  const dbFilename = await copyOfFixture('format-1');
  const damage = `new (require('libsql'))(process.argv[1]).exec("UPDATE records SET value = x'00' WHERE key <> 'meta'")`;
  await outcomeOf(startNode(['--eval', damage, dbFilename]));
  const { kernel } = await openKernel({ dbFilename });
  expect(await kernel.getStatus()).toMatchObject({ state: 'failed', cause: { code: 'DAMAGED' } });
  await kernel.reset();
  expect((await kernel.getStatus()).state).toBe('running');
});
