export const TRACE_FORMATS = ['dinero', 'dinero-extended', 'lackey'] as const;
export type TraceFormat = (typeof TRACE_FORMATS)[number];

/** What a record asks for. The first six are in the order of Dinero's labels. `modify` is a read, then a write. */
export const KIND = { read: 0, write: 1, fetch: 2, other: 3, copyBack: 4, invalidate: 5, modify: 6 } as const;

/** A run of a trace's records, in columns so that parsing allocates nothing for each one. */
export class Records {
  readonly kinds: Uint8Array;
  /** The upper and lower halves of each 64-bit address. */
  readonly highs: Int32Array;
  readonly lows: Int32Array;
  /** In bytes. On a copy-back or an invalidation, 0 means the whole cache. */
  readonly sizes: Int32Array;
  count = 0;

  /** They may lie in memory that another thread shares, from a multiple of 4 bytes on. */
  constructor(
    readonly capacity: number,
    memory: ArrayBufferLike = new ArrayBuffer(Records.bytesFor(capacity)),
    start = 0,
  ) {
    this.highs = new Int32Array(memory, start, capacity);
    this.lows = new Int32Array(memory, start + 4 * capacity, capacity);
    this.sizes = new Int32Array(memory, start + 8 * capacity, capacity);
    this.kinds = new Uint8Array(memory, start + 12 * capacity, capacity);
  }

  static bytesFor(capacity: number): number {
    return 13 * capacity;
  }

  get hasAccess(): boolean {
    return this.kinds.subarray(0, this.count).some((kind) => kind !== KIND.copyBack && kind !== KIND.invalidate);
  }

  append(other: Records): void {
    for (const column of ['kinds', 'highs', 'lows', 'sizes'] as const) {
      this[column].set(other[column].subarray(0, other.count), this.count);
    }
    this.count += other.count;
  }

  add(kind: number, high: number, low: number, size: number): void {
    const at = this.count++;
    this.kinds[at] = kind;
    this.highs[at] = high;
    this.lows[at] = low;
    this.sizes[at] = size;
  }
}
