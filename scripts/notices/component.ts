// A piece of third-party software that is shipped, and the licence texts that go with it.

import { readdir, readFile } from 'node:fs/promises';
import path from 'node:path';
import { inRepo } from '../lib/paths.ts';

export interface Component {
  name: string;
  version?: string;
  /** An SPDX expression, such as `MIT OR Apache-2.0`. */
  licence: string;
  texts: string[];
}

/** What a package's or a crate's manifest says of it. */
export interface Declared {
  name: string;
  version: string;
  licence: string | undefined;
  authors: string[];
}

const NOTICE_FILE = /^(?:(?:un)?licen[cs]e|copying|copyright|notice|third.?party)/i;
/** A shorter file only names a licence, and does not give its terms. */
const LEAST_TERMS_LENGTH = 500;

async function readMatching(folder: string, pattern: RegExp): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true });
  const names = entries
    .filter((it) => !it.isDirectory() && pattern.test(it.name))
    .map((it) => it.name);
  return Promise.all(names.sort().map((name) => readFile(path.join(folder, name), 'utf8')));
}

/** The terms of the MIT licence, under the given copyright lines. */
export async function mitLicence(copyrights: string[]): Promise<string> {
  const own = await readFile(inRepo('LICENSE-MIT'), 'utf8');
  return `${copyrights.join('\n')}\n\n${own.slice(own.indexOf('Permission is hereby'))}`;
}

async function copyrightsOf({ name, authors }: Declared, folder: string): Promise<string[]> {
  const readme = (await readMatching(folder, /^readme/i)).join('\n');
  const holder = authors.join(', ') || `the authors of ${name}`;
  return readme.match(/^Copyright (?:\(c\)|©|\d).*/gim) ?? [`Copyright (c) ${holder}`];
}

/** The standard text of a licence that the component offers, for one published without its own. */
async function standardTerms(declared: Declared, folder: string): Promise<string[]> {
  const { name, version, licence = 'none' } = declared;
  const choices = licence.replace(/^\((.*)\)$/, '$1').split(/ OR |\//);
  if (choices.includes('Apache-2.0')) return [await readFile(inRepo('LICENSE-APACHE'), 'utf8')];
  if (choices.includes('MIT')) return [await mitLicence(await copyrightsOf(declared, folder))];
  // A dedication to the public domain asks for no notice.
  if (choices.includes('CC0-1.0')) return [];
  throw new Error(
    `${name} ${version} would be shipped without its licence (${licence}): it has no licence ` +
      'file, and scripts/notices/component.ts has no standard text for it',
  );
}

export async function readComponent(declared: Declared, folder: string): Promise<Component> {
  const texts = await readMatching(folder, NOTICE_FILE);
  if (texts.every((text) => text.length < LEAST_TERMS_LENGTH)) {
    texts.push(...(await standardTerms(declared, folder)));
  }
  const { name, version, licence = 'its own licence' } = declared;
  return { name, version, licence, texts };
}
