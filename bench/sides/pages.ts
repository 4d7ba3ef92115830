// The floor and the peer, each a page on loopback in a browser of its own.

import { cp, writeFile } from 'node:fs/promises';
import { existsSync } from 'node:fs';
import { builtinModules } from 'node:module';
import path from 'node:path';
import { build, type Plugin } from 'esbuild';
import { chromium } from 'playwright-core';
import { findBrowser } from '../../sdk/src/tools/launcher/find-browser.ts';
import { QUIET_ARGS } from '../../sdk/src/tools/launcher/launch-extension.ts';
import { inRepo } from '../../scripts/lib/paths.ts';
import { announce } from '../../scripts/lib/progress.ts';
import { captureNpm } from '../../scripts/lib/run.ts';
import type { Driver, Side } from '../side.ts';
import { drive } from './drive.ts';

declare const driver: Driver;

const PEER = inRepo('bench/peer');

/** The peer's packages import Node's built-ins, and of those use only `events` in a browser. */
const emptyBuiltIns: Plugin = {
  name: 'empty-built-ins',
  setup(plugin) {
    const names = builtinModules.filter((name) => name !== 'events').join('|');
    const filter = new RegExp(`^(node:.*|${names})$`);
    plugin.onResolve({ filter }, ({ path: name }) => ({ path: name, namespace: 'empty' }));
    plugin.onLoad({ filter: /./, namespace: 'empty' }, () => ({ contents: 'module.exports={}' }));
  },
};

async function buildPage(name: 'floor' | 'peer', pages: string[], siteDir: string): Promise<void> {
  const outdir = path.join(siteDir, name);
  await build({
    entryPoints: [...pages, 'worker'].map((entry) => inRepo('bench', name, `${entry}.ts`)),
    outdir,
    bundle: true,
    format: 'esm',
    minify: true,
    plugins: [emptyBuiltIns],
    // The peer's own lockdown, which must run before anything else.
    banner: { js: name === 'peer' ? 'import "./endoify.js";' : '' },
    logLevel: 'error',
  });
  for (const page of pages) {
    const html = `<!doctype html><script type="module" src="${page}.js"></script><body></body>`;
    await writeFile(path.join(outdir, `${page}.html`), html);
  }
}

export async function buildPages(siteDir: string): Promise<void> {
  if (!existsSync(path.join(PEER, 'node_modules'))) {
    announce('Installing ocap-kernel into bench/peer');
    await captureNpm(['ci', '--prefix', PEER, '--ignore-scripts', '--no-audit', '--no-fund']);
  }
  const shipped = path.join(PEER, 'node_modules/@metamask/kernel-browser-runtime/dist/static');
  await cp(shipped, path.join(siteDir, 'peer'), { recursive: true });
  const sqlite = path.join(PEER, 'node_modules/@sqlite.org/sqlite-wasm/sqlite-wasm/jswasm');
  for (const file of ['sqlite3.wasm', 'sqlite3-opfs-async-proxy.js']) {
    await cp(path.join(sqlite, file), path.join(siteDir, 'peer', file));
  }
  await Promise.all([
    buildPage('floor', ['page', 'frame'], siteDir),
    buildPage('peer', ['page'], siteDir),
  ]);
}

export async function openPage(
  name: string,
  url: string,
  profileDir: string,
  bundleSpec: string,
): Promise<Side> {
  const context = await chromium.launchPersistentContext(profileDir, {
    executablePath: findBrowser(),
    args: [...QUIET_ARGS, '--disable-gpu'],
  });
  const page = await context.newPage();
  page.on('pageerror', (error) => {
    console.error(`${name}:`, error);
  });
  // Each run has a database of its own.
  let run = 0;
  const address = () => Object.assign(new URL(url), { search: String(run) }).href;
  await page.goto(address());
  return {
    ...drive(context, page, bundleSpec),
    name,
    async clear() {
      run += 1;
      await page.goto(address());
      await page.evaluate(() => driver.ready());
    },
    async timeRestart(root) {
      await page.goto('about:blank');
      await page.goto(address());
      // The page's clock starts when it is asked for.
      return page.evaluate(async (kref) => {
        await driver.call(kref, 'read', []);
        return performance.now();
      }, root);
    },
  };
}
