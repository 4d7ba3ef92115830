// Runs the wasm crates' tests through wasm-bindgen's runner: those in kernel-wasm/tests/ in headless
// Chromium, and the panel's unit tests in Node. The host's unit tests run natively with the kernel's.

import { mkdir, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { QUIET_ARGS } from '../../sdk/src/tools/launcher/launch-extension.ts';
import { cargoForWasm, type Profile, WASM_CRATES, WASM_TARGET_DIR } from '../build/wasm.ts';
import { withLock } from '../lib/lock.ts';
import { ensureBrowser, ensureChromedriver } from '../setup/browser.ts';
import { ensureWasmBindgen } from '../setup/wasm-bindgen.ts';

/**
 * Cargo has to compile the two crates again for their tests, which is much faster unoptimised. Their
 * dependencies, the kernel among them, are used as the build left them.
 */
const TEST_SETTINGS = ['opt-level=0', 'debug-assertions=true', 'overflow-checks=true'];

export async function runWasmTests(profile: Profile): Promise<void> {
  const { testRunner } = await ensureWasmBindgen();
  const browser = await ensureBrowser();
  const capabilitiesFile = path.join(WASM_TARGET_DIR, 'webdriver.json');
  const chromeOptions = { binary: browser, args: [...QUIET_ARGS, '--disable-gpu'] };
  await mkdir(WASM_TARGET_DIR, { recursive: true });
  await writeFile(capabilitiesFile, JSON.stringify({ 'goog:chromeOptions': chromeOptions }));

  // As an array, because cargo splits a plain string at any space in the path.
  const runner = `target.wasm32-unknown-unknown.runner=${JSON.stringify([testRunner])}`;
  const env = {
    CHROMEDRIVER: await ensureChromedriver(browser),
    WASM_BINDGEN_TEST_WEBDRIVER_JSON: capabilitiesFile,
    // In seconds, and only there to end a hang.
    WASM_BINDGEN_TEST_TIMEOUT: '300',
    WASM_BINDGEN_TEST_DRIVER_TIMEOUT: '60',
  };
  const settings = WASM_CRATES.flatMap(({ name }) =>
    TEST_SETTINGS.map((setting) => `profile.${profile}.package.${name}.${setting}`),
  );
  const config = [runner, ...settings].flatMap((setting) => ['--config', setting]);
  await withLock(WASM_TARGET_DIR, () =>
    cargoForWasm(['test', '--tests', '--all-features', ...config], profile, env),
  );
}
