// `npm start`: builds the extension and opens its panel with the demo running, on a kept profile.
//   --headless       print the demo's answers and exit, as happens anyway with no display
//   --profile <dir>  instead of .profile/
//   --quick          barely optimised wasm
//   --no-build       the extension as it was last built

import path from 'node:path';
import { parseArgs } from 'node:util';
import { closedByUser, hasDisplay, openForUser } from '../sdk/src/tools/launcher/user-session.ts';
import { build } from './build.ts';
import { withLock } from './lib/lock.ts';
import { EXTENSION_DIR, inRepo } from './lib/paths.ts';
import { announce, messageOf } from './lib/progress.ts';
import { ensureBrowser } from './setup/browser.ts';
import { runDemo } from './start/demo.ts';

async function showDemo(profileDir: string, headless: boolean): Promise<void> {
  announce(`Starting the browser${headless ? ', headless,' : ''} on ${profileDir}`);
  const { context, extensionId } = await openForUser(
    { extensionDir: EXTENSION_DIR, profileDir, headless },
    announce,
  );
  try {
    const page = context.pages()[0] ?? (await context.newPage());
    try {
      const { wasLaunched, hello, count } = await runDemo(page, extensionId);
      announce(wasLaunched ? 'Launched the demo' : 'The demo is still there from an earlier run');
      console.log(`hello() -> ${hello}\ncount() -> ${count}`);
    } catch (cause) {
      // The panel is where the user can put it right, so a window stays open.
      const error = new Error(`the demo on ${profileDir} did not answer`, { cause });
      if (headless) throw error;
      console.error(`error: ${messageOf(error)}`);
      process.exitCode = 1;
    }
    if (!headless) {
      announce('The panel is open. Close the browser, or press Ctrl-C, to stop.');
      await closedByUser(context);
    }
  } finally {
    await context.close();
  }
}

export async function main(args: string[]): Promise<void> {
  const { values } = parseArgs({
    args,
    options: {
      headless: { type: 'boolean' },
      profile: { type: 'string' },
      quick: { type: 'boolean' },
      'no-build': { type: 'boolean' },
    },
  });
  const profileDir = inRepo(values.profile ?? '.profile');
  // Taken before the build, which would change the extension under a browser that is still open.
  await withLock(path.join(profileDir, 'browser'), async () => {
    await ensureBrowser();
    if (!values['no-build']) await build(values.quick ? 'quick' : 'release');
    await showDemo(profileDir, values.headless ?? !hasDisplay());
  });
}
