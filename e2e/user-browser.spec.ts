// The browser that `cooperage browser` opens for a person, run from the installed package in a home
// folder of the test's own. `npm start` opens its browser through the same function.

import { chmodSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { chromium, expect } from '@playwright/test';
import { TARBALL } from '../scripts/lib/paths.ts';
import { findBrowser } from '../sdk/src/tools/launcher/index.ts';
import { test as base } from './support/installed.ts';
import { button, openTab } from './support/panel.ts';
import type { Command } from './support/command.ts';

const test = base.extend<{ browse: (launcher: string, ...args: string[]) => Command }>({
  /** Runs `cooperage browser`, whose browser is a shell script that may start `$REAL_BROWSER`. */
  browse: async ({ project }, use) => {
    project.install(TARBALL);
    project.write('home/.keep', '');
    await use((launcher, ...args) => {
      project.write('launcher', `#!/bin/sh\n${launcher}\n`);
      chmodSync(project.path('launcher'), 0o755);
      return project.start('env', [
        ...['COOPERAGE_HOME', 'XDG_CONFIG_HOME', 'XDG_CACHE_HOME'].flatMap((name) => ['-u', name]),
        `HOME=${project.path('home')}`,
        `CHROME_PATH=${project.path('launcher')}`,
        `REAL_BROWSER=${findBrowser()}`,
        project.path('node_modules/.bin/cooperage'),
        'browser',
        ...args,
      ]);
    });
  },
});

test("what the panel exports stays in the user's downloads, and overwrites nothing", async ({
  project,
  browse,
}) => {
  await project.run('init');
  project.write('home/.config/user-dirs.dirs', 'XDG_DOWNLOAD_DIR="$HOME/Téléchargements"\n');
  project.write('home/Téléchargements/cooperage-trace.json', 'mine');
  const downloads = () => readdirSync(project.path('home/Téléchargements')).sort();
  const read = (name: string) => readFileSync(project.path('home/Téléchargements', name), 'utf8');

  const withPort = 'exec "$REAL_BROWSER" "$@" --remote-debugging-port=0';
  const session = browse(withPort, 'cluster.json', '--watch');
  await session.waitFor('Watching for changes');
  const portFile = project.path('home/.cooperage/browser/DevToolsActivePort');
  const [port] = readFileSync(portFile, 'utf8').split('\n');
  // Without `noDefaults`, this connection would itself decide where downloads go.
  const browser = await chromium.connectOverCDP(`http://127.0.0.1:${port!}`, { noDefaults: true });
  const page = browser
    .contexts()[0]!
    .pages()
    .find((it) => it.url().endsWith('panel.html'))!;

  const storage = await openTab(page, 'Storage');
  await button(storage, 'Export').click();
  const report = await storage.getByText(/^Exported .* to /).innerText();
  const stateFile = /cooperage-\S+\.json/.exec(report)![0];

  const trace = await openTab(page, 'Trace');
  await button(trace, 'Record').click();
  await expect(button(trace, 'Stop')).toBeVisible();
  await page.evaluate(`kernel.queueMessage('ko2', 'greet', ['Grace'])`);
  await button(trace, 'Export').click();

  const expected = [stateFile, 'cooperage-trace (1).json', 'cooperage-trace.json'];
  await expect.poll(downloads).toEqual(expected);
  expect(await session.interrupt()).toBe(0);

  expect(downloads()).toEqual(expected);
  expect(read(stateFile)).toContain('greeter');
  expect(JSON.parse(read(stateFile))).toHaveProperty('format');
  expect(read('cooperage-trace (1).json')).toContain('greet');
  expect(read('cooperage-trace.json')).toBe('mine');
});

/**
 * Stands in for Ubuntu's snap, which cannot be installed where the tests run. As its confinement
 * does, it refuses a folder that is outside the home folder, or in a hidden one directly under it.
 */
const SNAP = `
# In the place of /snap/bin/chromium.
for arg; do
  case "$arg" in
    --user-data-dir="$HOME"/[!.]* | --load-extension="$HOME"/[!.]*) ;;
    --user-data-dir=* | --load-extension=*) echo "$arg: Permission denied (13)" >&2; exit 21 ;;
  esac
done
exec "$REAL_BROWSER" "$@"`;

test('a snap is given a profile and an extension that it can reach', async ({
  project,
  browse,
}) => {
  await project.run('init');
  const first = browse(SNAP, 'cluster.json');
  expect(await first.ended, first.output).toBe(0);
  expect(first.stdout).toContain('Launched s1');
  expect(existsSync(project.path('home/snap/chromium/common/cooperage/Default'))).toBe(true);

  const second = browse(SNAP, 'cluster.json');
  expect(await second.ended, second.output).toBe(0);
  expect(second.stdout).toContain('Resumed s1, with its data');

  // A profile that another browser has made is not passed over for an empty one.
  project.write('home/.cooperage/browser/Default/Preferences', '{}');
  const refused = browse(SNAP, 'cluster.json');
  expect(await refused.ended).toBe(1);
  expect(refused.stderr).toMatch(/is a snap, which cannot use .*\.cooperage\/browser.*--profile/);
});
