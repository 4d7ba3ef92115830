// Reads the kernel's stored rows, for tests of what is kept and what is freed.

import type { KRef, StoreRow } from '../../sdk/src/protocol/index.ts';
import { type Client, type Kernel, krefOf } from './client.ts';

async function rowsUnder(kernel: Kernel, prefix: string): Promise<StoreRow[]> {
  const rows: StoreRow[] = [];
  let after: string | undefined;
  do {
    const page = await kernel.queryStore({ prefix, after });
    rows.push(...page.rows);
    after = page.next;
  } while (after !== undefined);
  return rows.map(({ key, value }) => ({ key: key.slice(prefix.length), value }));
}

/** Whether each vat that knows a kref, its owner included, `reaches` or only `recognizes` it. */
export async function holdersOf(kernel: Kernel, kref: KRef): Promise<Record<string, string>> {
  const rows = await rowsUnder(kernel, `clist/${kref}/`);
  return Object.fromEntries(
    rows.map(({ key, value }) => [key, JSON.parse(value).reachable ? 'reaches' : 'recognizes']),
  );
}

export async function exists(kernel: Kernel, kref: KRef): Promise<boolean> {
  const { rows } = await kernel.queryStore({ prefix: `object/${kref}`, limit: 1 });
  return rows[0]?.key === `object/${kref}`;
}

/** All that must return to where it was once garbage has been collected. */
export async function sizes(kernel: Kernel) {
  const { counts, vats } = await kernel.getStatus();
  const stores = await Promise.all(vats.map(({ id }) => rowsUnder(kernel, `store/${id}/`)));
  const clistRows = (await rowsUnder(kernel, 'clist/')).length;
  return { counts, clistRows, storeRows: stores.map((rows) => rows.length) };
}

export async function collectedSizes(kernel: Kernel) {
  await kernel.collectGarbage();
  return sizes(kernel);
}

/** Gives up the client's hold on references that it was answered with. */
export async function letGo({ kernel }: Client, ...references: unknown[]): Promise<void> {
  for (const reference of references) await kernel.release(krefOf(reference));
}
