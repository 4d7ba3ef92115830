// Makes the extension's kernel match a cluster file. It launches the cluster if the profile does
// not have it yet, and otherwise upgrades the vats whose code has changed. It deletes data only if
// asked.

import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { loadClusterFile } from '../../node-host/cluster-file.ts';
import type { ClusterConfig, Launched, SubclusterStatus, VatConfig } from '../../protocol/index.ts';
import type { Watcher } from '../bundler/bundle-vat.ts';
import { serveOnLoopback } from '../bundler/loopback-server.ts';
import { LocalCode, shortHash } from './local-code.ts';
import type { CallKernel } from './remote-kernel.ts';

export interface ClusterOptions {
  /** Whether to upgrade a vat whenever its code is saved. */
  watch?: boolean;
  /** Whether to terminate what an earlier run launched from this file, and launch it anew. */
  fresh?: boolean;
}

export interface ClusterListener {
  onLaunched(launched: Launched): void;
  onKept(subclusterId: string): void;
  onUpgraded(name: string, vatId: string): void;
  onWarning(text: string): void;
  onError(error: unknown): void;
}

/** The same config, with each vat and each named bundle passed through `change`. */
function mapCode(config: ClusterConfig, change: (entry: VatConfig) => VatConfig): ClusterConfig {
  const each = (entries: Record<string, VatConfig>) =>
    Object.fromEntries(Object.entries(entries).map(([name, entry]) => [name, change(entry)]));
  const bundles = config.bundles && { bundles: each(config.bundles) };
  return { ...config, vats: each(config.vats), ...bundles } as ClusterConfig;
}

const entriesOf = ({ vats, bundles = {} }: ClusterConfig): VatConfig[] => [
  ...Object.values(vats),
  ...Object.values(bundles),
];

/** A vat's code may be named through one of the cluster's bundles. */
const codeEntry = (vat: VatConfig, { bundles }: ClusterConfig): VatConfig =>
  (vat.bundleName !== undefined && bundles?.[vat.bundleName]) || vat;

/**
 * Matches a URL that this module made: the port, the cluster file's id, the code's id and its
 * version.
 */
const SERVED =
  /^http:\/\/127\.0\.0\.1:(?<port>\d+)\/(?<id>[\da-f]{16})\/(?<code>.+)\?(?<version>.+)$/;
const servedAs = ({ bundleSpec = '' }: VatConfig) => SERVED.exec(bundleSpec)?.groups;

/**
 * Returns a config without the port and the versions in its URLs, so that two launches can be
 * compared.
 */
const outlineOf = (config: ClusterConfig) =>
  mapCode(config, (entry) => ({ ...entry, bundleSpec: servedAs(entry)?.code ?? entry.bundleSpec }));

export async function openCluster(
  call: CallKernel,
  file: string,
  { watch, fresh }: ClusterOptions,
  listener: ClusterListener,
): Promise<Watcher> {
  const written = await loadClusterFile(file, (bytes) => call('readClusterFile', [...bytes]));
  const id = shortHash(path.resolve(file));
  const codes = new Map<string, LocalCode>();
  function codeOf(entry: VatConfig): LocalCode | undefined {
    const code = LocalCode.namedBy(entry, path.dirname(file));
    if (code && !codes.has(code.urlPath)) codes.set(code.urlPath, code);
    return code && codes.get(code.urlPath);
  }
  entriesOf(written).forEach(codeOf);

  // The cluster is looked up each time, since a reload in the panel gives it another id.
  const servedFor = ({ config }: SubclusterStatus) =>
    entriesOf(config)
      .map(servedAs)
      .find((served) => served?.id === id);
  const findKept = async () =>
    (await call('getSubclusters')).findLast(
      (subcluster) => servedFor(subcluster) ?? isDeepStrictEqual(subcluster.config, written),
    );

  const kept = await findKept();
  const serve = (port: number) =>
    serveOnLoopback(port, (asked) => codes.get(asked.replace(`/${id}/`, ''))?.content);
  // The port that the cluster was launched from is tried first, since the panel's Reload uses it.
  const server = await serve(Number((kept && servedFor(kept)?.port) ?? 0)).catch(() => serve(0));
  const urlOf = ({ urlPath, version }: LocalCode) =>
    `http://127.0.0.1:${String(server.port)}/${id}/${urlPath}?${version}`;

  async function upgradeChangedVats(only?: LocalCode): Promise<void> {
    const subcluster = await findKept();
    for (const vat of (await call('getStatus')).vats) {
      const entry = Object.hasOwn(written.vats, vat.name) ? written.vats[vat.name] : undefined;
      const code = entry && codeOf(codeEntry(entry, written));
      if (vat.subclusterId !== subcluster?.id || !code || (only && only !== code)) continue;
      if (servedAs(codeEntry(vat.config, subcluster.config))?.version === code.version) continue;
      await call('upgradeVat', vat.id, { bundleSpec: urlOf(code) }).then(
        () => listener.onUpgraded(vat.name, vat.id),
        (error) => listener.onError(error),
      );
    }
  }

  async function launchOrResume(): Promise<void> {
    const config = mapCode(written, (entry) => {
      const code = codeOf(entry);
      const { sourceSpec, ...rest } = entry;
      return code ? { ...rest, bundleSpec: urlOf(code) } : entry;
    });
    if (kept && fresh) await call('terminateSubcluster', kept.id);
    if (!kept || fresh) return listener.onLaunched(await call('launchSubcluster', config));
    listener.onKept(kept.id);
    if (!isDeepStrictEqual(outlineOf(kept.config), outlineOf(config))) {
      listener.onWarning(
        `${file} has changed since ${kept.id} was launched. ` +
          "--fresh launches it as it is now, and deletes the cluster's data",
      );
    }
    await upgradeChangedVats();
  }

  const watchers: Watcher[] = [server];
  const close = async () => void (await Promise.all(watchers.map((watcher) => watcher.close())));
  // A vat takes one upgrade at a time, and none before it has been launched.
  let onOpened!: () => void;
  let turn = new Promise<void>((resolve) => (onOpened = resolve));

  async function follow(code: LocalCode): Promise<void> {
    let first: Promise<void> | undefined;
    const watcher = await code.watch(async (loading) => {
      const isFirst = first === undefined;
      first ??= loading;
      try {
        await loading;
        if (isFirst) return;
        turn = turn.then(() => upgradeChangedVats(code)).catch((error) => listener.onError(error));
      } catch (error) {
        if (!isFirst) listener.onError(error);
      }
    });
    watchers.push(watcher);
    await first;
  }

  try {
    for (const code of codes.values()) await (watch ? follow(code) : code.load());
    if (watch && codes.size === 0) listener.onWarning(`${file} names no local file to watch`);
    await launchOrResume();
  } catch (error) {
    await close();
    throw error;
  }
  onOpened();
  return { close };
}
