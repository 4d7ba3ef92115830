// Names source files in the stacks that a snapshot vat logs. Its source map stays outside the heap,
// where reading it costs no computrons, and is stored as pages that vats of one bundle share.

import type { Crank, Page } from '#protocol';
import { BUNDLE_URL, makePlaceNamer } from '../../source-places.ts';
import { EVALUATED_SCRIPT } from '../boundary.ts';
import { pack, unpack } from './compression.ts';

const PAGE_CHARS = 80 * 2 ** 10;
/** The kernel allows a snapshot only so many pages. With a larger map, stacks name the bundle. */
const MOST_PAGES = 100;

export class Places {
  readonly #mapJson: string;
  #name: ((text: string) => string) | undefined;

  private constructor(mapJson: string) {
    this.#mapJson = mapJson.length > PAGE_CHARS * MOST_PAGES ? '' : mapJson;
  }

  /** Takes the source map out of a bundle, and returns the rest of the bundle too. */
  static fromBundle(bundle: unknown): { places: Places; bundleJson: string } {
    const { sourceMap, ...rest } = Object(bundle) as Record<string, unknown>;
    const { sources, mappings } = Object(sourceMap) as Record<string, unknown>;
    const hasMap = rest.moduleFormat === 'iife' && mappings !== undefined;
    const places = new Places(hasMap ? JSON.stringify({ sources, mappings }) : '');
    return { places, bundleJson: JSON.stringify(rest) };
  }

  static async fromPages(pages: string[]): Promise<Places> {
    const parts = await Promise.all(pages.map(unpack));
    return new Places(parts.map((part) => new TextDecoder().decode(part)).join(''));
  }

  /**
   * Returns the map's pages for a snapshot. If there was an earlier snapshot, `keptFrom` is the
   * position of the map's first page in it, and those pages are kept.
   */
  toPages(keptFrom: number | undefined): Promise<Page[]> {
    const pageAt = async (_: unknown, index: number): Promise<Page> => {
      if (keptFrom !== undefined) return { kept: keptFrom + index };
      const part = this.#mapJson.slice(index * PAGE_CHARS, (index + 1) * PAGE_CHARS);
      return { new: await pack(new TextEncoder().encode(part)) };
    };
    const length = Math.ceil(this.#mapJson.length / PAGE_CHARS);
    return Promise.all(Array.from({ length }, pageAt));
  }

  nameIn({ logs = [] }: Crank): void {
    for (const line of logs) {
      if (!line[1].includes(`${EVALUATED_SCRIPT}:`)) continue;
      this.#name ??= makePlaceNamer(JSON.parse(this.#mapJson || 'null'));
      line[1] = this.#name(line[1].replaceAll(`${EVALUATED_SCRIPT}:`, `${BUNDLE_URL}:`));
    }
  }
}
