// Finds out what a browser or its driver is, without opening a window.

import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import path from 'node:path';

export interface Version {
  /** A name such as `Chromium` or `Google Chrome`. It is not known for a browser on Windows. */
  brand?: string;
  major: number;
}

/** What a program answers to `--version`, such as `Chromium 140.0.7339.80`. */
const VERSION_LINE = /^(?<brand>.*?) (?<major>\d+)\.\d+\.\d+/m;
/**
 * An installer puts a folder of this name beside chrome.exe, and an archive has a file of this
 * name.
 */
const VERSIONED_NAME = /^(?<major>\d+)\.\d+\.\d+\.\d+(?:\.manifest)?$/;

function askForVersion(executable: string): Version | undefined {
  const { status, stdout } = spawnSync(executable, ['--version'], {
    encoding: 'utf8',
    timeout: 60_000,
  });
  const line = status === 0 ? VERSION_LINE.exec(stdout)?.groups : undefined;
  if (!line) return undefined;
  return { brand: line.brand, major: Number(line.major) };
}

function readVersionBeside(executable: string): Version | undefined {
  let names: string[];
  try {
    names = readdirSync(path.dirname(executable));
  } catch {
    return undefined;
  }
  const majors = names.flatMap((name) => VERSIONED_NAME.exec(name)?.groups?.major ?? []);
  return majors.length > 0 ? { major: Math.max(...majors.map(Number)) } : undefined;
}

/**
 * Returns `undefined` if the version cannot be found out. On Windows the browser is not run,
 * because there `--version` opens a window and prints nothing.
 */
export function readBrowserVersion(executable: string): Version | undefined {
  return process.platform === 'win32' ? readVersionBeside(executable) : askForVersion(executable);
}

/** Returns `undefined` if the driver does not run. A driver answers `--version` on every system. */
export function readDriverVersion(executable: string): Version | undefined {
  return askForVersion(executable);
}
