// The pages of a database file as of the last commit in its write-ahead log, read without SQLite, which refuses a file
// at its first bad page. The layout is that of sqlite.org/fileformat2.html.
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { PAGE_BYTES } from '../store/database.js';
import { sizeOf } from '../store/files.js';

const MAGIC = 'SQLite format 3\0';
const [LOG_MAGIC, LOG_HEADER_BYTES, FRAME_HEADER_BYTES] = [0x377f0682, 32, 24];

interface Log {
  readonly pageSize: number;
  /** Pages in the database after the last commit. */
  readonly count: number;
  readonly pages: ReadonlyMap<number, Buffer>;
}

export class Pages {
  readonly size: number;
  readonly count: number;
  private readonly file: number | null;
  private readonly log: Log | null;

  constructor(path: string) {
    this.log = sizeOf(`${path}-wal`) > LOG_HEADER_BYTES ? readLog(readFileSync(`${path}-wal`)) : null;
    this.file = sizeOf(path) > 0 ? openSync(path, 'r') : null;
    this.size = this.log?.pageSize ?? pageSizeIn(this.readAt(0, 100)) ?? PAGE_BYTES;
    this.count = this.log?.count ?? Math.floor(sizeOf(path) / this.size);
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
    if (!pageSizeIn(first)) return { free, whole: false };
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

function pageSizeIn(header: Buffer): number | null {
  if (header.toString('latin1', 0, MAGIC.length) !== MAGIC) return null;
  const size = header.readUInt16BE(16);
  return checkedSize(size === 1 ? 65536 : size);
}

function checkedSize(size: number): number | null {
  return size >= 512 && size <= 65536 && (size & (size - 1)) === 0 ? size : null;
}

/** Each frame's checksum runs on from the one before, so the log ends at the first that is wrong. */
function readLog(bytes: Buffer): Log | null {
  const magic = bytes.readUInt32BE(0);
  const pageSize = checkedSize(bytes.readUInt32BE(8));
  if (magic >>> 1 !== LOG_MAGIC >>> 1 || pageSize === null) return null;
  const word = (at: number): number => (magic & 1 ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at));
  let [low, high] = [0, 0];
  const add = (from: number, length: number): void => {
    for (let at = from; at < from + length; at += 8) {
      low = (low + word(at) + high) >>> 0;
      high = (high + word(at + 4) + low) >>> 0;
    }
  };
  add(0, 24);
  const pages = new Map<number, Buffer>();
  const uncommitted: [number, Buffer][] = [];
  let count = 0;
  const frameBytes = FRAME_HEADER_BYTES + pageSize;
  for (let frame = LOG_HEADER_BYTES; frame + frameBytes <= bytes.length; frame += frameBytes) {
    add(frame, 8);
    add(frame + FRAME_HEADER_BYTES, pageSize);
    if (low !== bytes.readUInt32BE(frame + 16) || high !== bytes.readUInt32BE(frame + 20)) break;
    uncommitted.push([bytes.readUInt32BE(frame), bytes.subarray(frame + FRAME_HEADER_BYTES, frame + frameBytes)]);
    if (bytes.readUInt32BE(frame + 4) === 0) continue;
    count = bytes.readUInt32BE(frame + 4);
    for (const [number, page] of uncommitted.splice(0)) pages.set(number, page);
  }
  return count > 0 ? { pageSize, count, pages } : null;
}
