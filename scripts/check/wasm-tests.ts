// Runs what is in the wasm crates' tests/ folders in headless Chromium, through wasm-bindgen's
// runner. Their unit tests need no browser, and run natively with the kernel's.

import { mkdir, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { QUIET_ARGS } from '../../sdk/src/tools/launcher/launch-extension.ts';
import { cargoForWasm, type Profile, WASM_TARGET_DIR } from '../build/wasm.ts';
import { withLock } from '../lib/lock.ts';
import { ensureBrowser, ensureChromedriver } from '../setup/browser.ts';
import { ensureWasmBindgen } from '../setup/wasm-bindgen.ts';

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
  await withLock(WASM_TARGET_DIR, () =>
    cargoForWasm(['test', '--test', '*', '--config', runner], profile, env),
  );
}
