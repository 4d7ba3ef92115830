// Tells whether a database lacks commits that were answered. After a crash they may be only in its
// write-ahead log, and SQLite says nothing if that is missing, cut short or damaged: it uses the log
// as far as it is good. This runs in the database's thread.

import fs from 'node:fs';
import type Database from 'libsql';
import { countFileOf, setAsideName, walOf } from './files.ts';
import { type Progress, select } from './tables.ts';

// The layout of the log is in section 4.1 of https://www.sqlite.org/fileformat2.html.
const WAL_HEADER_BYTES = 32;
const WAL_SALTS_OFFSET = 16;
const FRAME_HEADER_BYTES = 24;
const FRAME_COMMIT_OFFSET = 4;
const FRAME_SALTS_OFFSET = 8;

/** The count file's line is padded to this length, so that one write replaces it. */
const COUNT_LINE_BYTES = 64;

/**
 * Gives a function that notes the database's progress in the count file. It is called after a commit
 * is on disk, so the count needs no sync of its own: a power cut can only leave it too low.
 */
export function makeCountWriter(file: string): (progress: Progress) => void {
  let descriptor: number | undefined;
  return ({ run, commits }) => {
    descriptor ??= fs.openSync(countFileOf(file), 'w', 0o600);
    fs.writeSync(descriptor, `${run} ${String(commits)}`.padEnd(COUNT_LINE_BYTES), 0);
  };
}

/**
 * Whether the count file shows more commits than the database has. A count from another run, as
 * when the database has been restored from a backup, is ignored.
 */
function isBehindCountFile(file: string, { run, commits }: Progress): boolean {
  if (!fs.existsSync(countFileOf(file))) return false;
  const [countedRun, counted] = fs.readFileSync(countFileOf(file), 'utf8').split(' ');
  return countedRun === run && Number(counted) > commits;
}

const statOfLog = (file: string) => fs.statSync(walOf(file), { throwIfNoEntry: false });

/** Counts the commits in the log that come after the frames which SQLite has accepted. */
function countIgnoredCommits(database: Database.Database, file: string): number {
  const size = statOfLog(file)?.size ?? 0;
  if (size <= WAL_HEADER_BYTES) return 0;
  const acceptedFrames = Number(select(database, 'PRAGMA wal_checkpoint(PASSIVE)')[0]?.[1]);
  if (acceptedFrames < 0) return 0;
  const frameBytes = FRAME_HEADER_BYTES + Number(select(database, 'PRAGMA page_size')[0]?.[0]);
  const [header, frame] = [Buffer.alloc(WAL_HEADER_BYTES), Buffer.alloc(FRAME_HEADER_BYTES)];
  // A frame that is left from an earlier use of the log has neither of the header's two salts.
  const hasSalt = (offset: number) =>
    frame.readUInt32BE(FRAME_SALTS_OFFSET + offset) ===
    header.readUInt32BE(WAL_SALTS_OFFSET + offset);
  const descriptor = fs.openSync(walOf(file), 'r');
  try {
    fs.readSync(descriptor, header, { position: 0 });
    let commits = 0;
    const first = WAL_HEADER_BYTES + acceptedFrames * frameBytes;
    for (let position = first; position + frameBytes <= size; position += frameBytes) {
      fs.readSync(descriptor, frame, { position });
      if (frame.readUInt32BE(FRAME_COMMIT_OFFSET) > 0 && (hasSalt(0) || hasSalt(4))) commits += 1;
    }
    return commits;
  } finally {
    fs.closeSync(descriptor);
  }
}

/**
 * Keeps a copy of a log that SQLite is about to delete with commits in it that it has not used.
 * Returns false if there is no log, or only an empty one.
 */
export function setLogAside(file: string): boolean {
  const log = statOfLog(file);
  if (!log?.size) return false;
  fs.copyFileSync(walOf(file), walOf(setAsideName(file, log.mtime)));
  return true;
}

/**
 * Whether commits that were answered are missing. Once this has been true, it stays true for as
 * long as the count file is there.
 */
export function hasLostCommits(database: Database.Database, file: string, found: Progress) {
  if (!isBehindCountFile(file, found)) {
    // A crash can tear the last commit, which was not answered. Every earlier commit was answered.
    const ignored = countIgnoredCommits(database, file);
    if (ignored < 2) return false;
    makeCountWriter(file)({ run: found.run, commits: found.commits + ignored });
  }
  setLogAside(file);
  return true;
}
