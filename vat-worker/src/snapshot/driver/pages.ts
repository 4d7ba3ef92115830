// Cuts a heap into pages and puts it together again. A page contains the heap XORed with the image,
// which is zero wherever the vat has changed nothing, and so compresses to almost nothing.

import type { Page } from '#protocol';
import type { Build } from './build.ts';
import { pack, unpack, type Bytes } from './compression.ts';
import { clearFreeSpace } from './free-space.ts';

/**
 * Pages are large because each costs a read when its vat wakes. A page that does not compress still
 * fits the kernel's limit.
 */
const PAGE_BYTES = 320 * 2 ** 10;

/** Uncompressed pages, by their offset in the heap. A page of all zeros is left out. */
export type Spans = Map<number, Bytes>;

const wordsOf = (bytes: Bytes) =>
  new Int32Array(bytes.buffer, bytes.byteOffset, Math.floor(bytes.length / 4));

function xorInto(target: Bytes, source: Bytes): void {
  const [into, from] = [wordsOf(target), wordsOf(source)];
  for (let index = 0; index < from.length; index += 1) {
    into[index] = (into[index] ?? 0) ^ (from[index] ?? 0);
  }
}

function areEqual(first: Bytes, second: Bytes): boolean {
  if (first.length !== second.length) return false;
  const [these, those] = [wordsOf(first), wordsOf(second)];
  for (let index = 0; index < these.length; index += 1) {
    if (these[index] !== those[index]) return false;
  }
  return true;
}

const ZEROS = new Uint8Array(PAGE_BYTES);

/** Finds the pages in which a heap differs from the image. The heap is not changed. */
export function differences(heap: Bytes, { image, addresses }: Build): Spans {
  const copy = heap.slice();
  xorInto(copy, image);
  clearFreeSpace(copy, heap, addresses.firstChunk);
  const spans: Spans = new Map();
  for (let offset = 0; offset < heap.length; offset += PAGE_BYTES) {
    const span = copy.subarray(offset, offset + PAGE_BYTES);
    if (!areEqual(span, ZEROS.subarray(0, span.length))) spans.set(offset, span);
  }
  return spans;
}

/** Restores a heap. `heap` must consist of the image, and zeros after it. */
export function applyDifferences(heap: Bytes, spans: Spans): void {
  for (const [offset, span] of spans) xorInto(heap.subarray(offset), span);
}

/** Compresses the changed pages one at a time, so that cranks can run in between. */
export async function packSpans(spans: Spans, previous: Spans = new Map()): Promise<Page[]> {
  const positions = new Map([...previous.keys()].map((offset, position) => [offset, position]));
  const pages: Page[] = [];
  for (const [offset, span] of spans) {
    const [before, kept] = [previous.get(offset), positions.get(offset)];
    const isKept = before && kept !== undefined && areEqual(before, span);
    pages.push(isKept ? { kept } : { new: await pack(span) });
  }
  return pages;
}

export async function unpackSpans(offsets: number[], pages: string[]): Promise<Spans> {
  const unpackAt = async (offset: number, position: number) =>
    [offset, await unpack(pages[position] ?? '')] as const;
  return new Map(await Promise.all(offsets.map(unpackAt)));
}
