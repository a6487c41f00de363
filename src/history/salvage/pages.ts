// The pages of a database file as of the last commit in its write-ahead log, read without SQLite, which refuses a file
// at its first bad page. The layout is that of sqlite.org/fileformat2.html.
import { closeSync, openSync, readSync } from 'node:fs';
import { sizeOf } from '../store/files.js';
import type { Log } from '../store/log.js';

const MAGIC = 'SQLite format 3\0';

export class Pages {
  readonly count: number;
  private readonly file: number | null;

  /** The `size` in the file's header may be damaged, so the caller finds it out. */
  constructor(
    path: string,
    readonly size: number,
    private readonly log: Log | null = null,
  ) {
    this.file = sizeOf(path) > 0 ? openSync(path, 'r') : null;
    this.count = log?.count || Math.floor(sizeOf(path) / size);
  }

  /** Pages count from 1. One that is past the end, or that the disk will not give, is all zeros. */
  read(number: number): Buffer {
    if (number < 1 || number > this.count) return Buffer.alloc(this.size);
    return this.log?.pages.get(number) ?? this.readAt((number - 1) * this.size, this.size);
  }

  /** The pages that hold nothing but old data, as far as their list can be followed, and whether that is all of them. */
  free(): { free: Set<number>; whole: boolean } {
    const free = new Set<number>();
    const first = this.read(1);
    if (first.toString('latin1', 0, MAGIC.length) !== MAGIC) return { free, whole: false };
    let trunk = first.readUInt32BE(32);
    while (trunk !== 0 && !free.has(trunk)) {
      const page = this.read(trunk);
      const leaves = page.readUInt32BE(4);
      free.add(trunk);
      if (leaves > this.size / 4 - 2) break;
      for (let index = 0; index < leaves; index++) free.add(page.readUInt32BE(8 + 4 * index));
      trunk = page.readUInt32BE(0);
    }
    return { free, whole: free.size === first.readUInt32BE(36) };
  }

  close(): void {
    if (this.file !== null) closeSync(this.file);
  }

  private readAt(offset: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    try {
      if (this.file !== null) readSync(this.file, bytes, 0, length, offset);
    } catch {
      // A bad sector is one more damaged page.
    }
    return bytes;
  }
}
