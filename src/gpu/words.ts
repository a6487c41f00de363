/** glibc starts a large block 16 bytes into a page. With any other allocator this costs only the speed. */
const SKIPPED_BYTES = 48;

/** Simulated storage, seen as dwords, and as quadwords so that a line is copied in half the steps. */
export class Words {
  readonly dwords: Int32Array;
  private readonly quadwords: BigInt64Array;

  private constructor(buffer: ArrayBufferLike, start: number, count: number) {
    this.dwords = new Int32Array(buffer, start, count);
    this.quadwords = new BigInt64Array(buffer, start, count / 2);
  }

  /** Zeroed, and placed so that each 64-byte line is one line of the host's cache, and not parts of two. */
  static allocate(count: number): Words {
    return new Words(new ArrayBuffer(SKIPPED_BYTES + 4 * count), SKIPPED_BYTES, count);
  }

  part(first: number, count: number): Words {
    return new Words(this.dwords.buffer, this.dwords.byteOffset + 4 * first, count);
  }

  /** Both places are a line's first dword. It is written out because `set` needs a subarray, and that allocates. */
  copyLine(first: number, into: Words, at: number): void {
    const from = first >> 1;
    const to = at >> 1;
    const source = this.quadwords;
    const target = into.quadwords;
    target[to] = source[from];
    target[to | 1] = source[from | 1];
    target[to | 2] = source[from | 2];
    target[to | 3] = source[from | 3];
    target[to | 4] = source[from | 4];
    target[to | 5] = source[from | 5];
    target[to | 6] = source[from | 6];
    target[to | 7] = source[from | 7];
  }
}
