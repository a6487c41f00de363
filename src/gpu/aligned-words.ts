/** glibc starts a large block 16 bytes into a page. With any other allocator this costs only the speed. */
const SKIPPED_BYTES = 48;

/** Zeroed words, placed so that each 64-byte line of them is one line of the host's cache, and not parts of two. */
export function alignedWords(count: number): Int32Array {
  return new Int32Array(new ArrayBuffer(SKIPPED_BYTES + 4 * count), SKIPPED_BYTES);
}
