// Finds the memory that is free in libc's allocator (dlmalloc). What was last in that memory, such
// as the parser's garbage, means nothing, but would be most of a small vat's snapshot.

/** A chunk's second word is its size, a multiple of this, with flags in the low bits. */
const ALIGNMENT = 16;
const IN_USE = 2;
/** A free chunk begins with the links of a list or a tree. Its last word is the next chunk's first. */
const HEADER_BYTES = 32;

/** Sets to zero the bytes of `target` that are free in `heap`. They may be the same array. */
export function clearFreeSpace(target: Uint8Array, heap: Uint8Array, firstChunk: number): void {
  const view = new DataView(heap.buffer, heap.byteOffset, heap.length);
  for (let chunk = firstChunk; chunk + HEADER_BYTES <= heap.length;) {
    const head = view.getUint32(chunk + 4, true);
    const size = head - (head % ALIGNMENT);
    if (size === 0 || chunk + size > heap.length) return;
    if ((head & IN_USE) === 0) target.fill(0, chunk + HEADER_BYTES, chunk + size);
    chunk += size;
  }
}
