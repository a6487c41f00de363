// Reads a write-ahead log without SQLite, which takes the first bad frame for the log's end and drops the commits after
// it. The layout is that of sqlite.org/fileformat2.html.
import { readFileSync, realpathSync } from 'node:fs';
import { sizeOf, statIfPresent } from './files.js';

const [HEADER_BYTES, FRAME_HEADER_BYTES] = [32, 24];

export const PAGE_SIZES = Array.from({ length: 8 }, (_, power) => 512 << power);

export interface Log {
  readonly pageSize: number;
  /** Pages in the database after the last commit, or 0 if the log has none. */
  readonly count: number;
  /** As of the last commit, from the frames that are good. */
  readonly pages: ReadonlyMap<number, Buffer>;
  /** The bad frames that whole commits follow. No crash leaves those. A bad header counts as one. */
  readonly badFrames: number;
  /** The log ends with a commit that is not whole. It is damaged, or a power cut or a failed write interrupted it. */
  readonly badLastCommit: boolean;
}

interface Frame {
  readonly number: number;
  /** In a commit's last frame, the pages in the database. Otherwise 0. */
  readonly count: number;
  readonly page: Buffer;
  readonly good: boolean;
}

interface Layout {
  readonly pageSize: number;
  readonly bigEndian: boolean;
}

type Checksum = readonly [number, number];

/** Whether SQLite would drop commits that the database's log still holds. */
export function isLogDamaged(path: string): boolean {
  const damaged = (): boolean => (readLog(path)?.badFrames ?? 0) > 0;
  // Twice, because a frame that a running daemon is writing looks bad for a moment.
  return damaged() && damaged();
}

/** A power cut leaves the same, so it is no reason to refuse the history. Gives one warning or none. */
export function lastCommitWarnings(path: string): string[] {
  const bad = (): boolean => readLog(path)?.badLastCommit ?? false;
  return bad() && bad() ? [`the last commit in ${path}-wal is damaged or unfinished, and is left out`] : [];
}

/** The log of the database at `path`, or null if it has none with a frame that makes sense. */
export function readLog(path: string): Log | null {
  const file = `${statIfPresent(path) ? realpathSync(path) : path}-wal`;
  if (sizeOf(file) <= HEADER_BYTES) return null;
  const bytes = readFileSync(file);
  const layout = findLayout(bytes);
  if (!layout) return null;
  const frames = readFrames(bytes, layout);
  const used = frames.slice(0, lengthOfCommits(frames));
  const good = used.filter((frame) => frame.good);
  const badHeader = used.length > 0 && !isSame(checksum(bytes, 0, 24, [0, 0], layout), storedAt(bytes, 24));
  return {
    pageSize: layout.pageSize,
    count: used.at(-1)?.count ?? 0,
    pages: new Map(good.map(({ number, page }) => [number, page])),
    badFrames: used.length - good.length + Number(badHeader),
    badLastCommit: frames.slice(used.length).some(({ count }) => count > 0),
  };
}

/** The header may be damaged too, so the layout is the one under which some early frame is good. */
function findLayout(bytes: Buffer): Layout | undefined {
  const layouts = PAGE_SIZES.flatMap((pageSize) => [false, true].map((bigEndian) => ({ pageSize, bigEndian })));
  return layouts.find((layout) => {
    const start = bytes.subarray(0, HEADER_BYTES + 8 * (FRAME_HEADER_BYTES + layout.pageSize));
    return readFrames(start, layout).some(({ good }) => good);
  });
}

/** Each checksum runs on from the one before, which is stored too, so a frame can be tested after a bad one. */
function readFrames(bytes: Buffer, layout: Layout): Frame[] {
  const frames: Frame[] = [];
  const frameBytes = FRAME_HEADER_BYTES + layout.pageSize;
  // Either may be wrong: the one stored, or the one that the bytes before it give.
  let before = [storedAt(bytes, 24), checksum(bytes, 0, 24, [0, 0], layout)];
  for (let at = HEADER_BYTES; at + frameBytes <= bytes.length; at += frameBytes) {
    const page = at + FRAME_HEADER_BYTES;
    const sumFrom = (start: Checksum): Checksum =>
      checksum(bytes, page, layout.pageSize, checksum(bytes, at, 8, start, layout), layout);
    const stored = storedAt(bytes, at + 16);
    // A log is written over from its start with two new salts, so frames of an earlier round have neither.
    const salts = [0, 4].filter((salt) => bytes.readUInt32BE(at + 8 + salt) === bytes.readUInt32BE(16 + salt)).length;
    const fits = salts > 0 && before.some((start) => isSame(sumFrom(start), stored));
    const good = fits && (salts === 2 || hasSaltsOfNeighbour(bytes, at, frameBytes));
    const count = salts > 0 ? bytes.readUInt32BE(at + 4) : 0;
    frames.push({ number: bytes.readUInt32BE(at), count, page: bytes.subarray(page, at + frameBytes), good });
    before = good || salts === 0 ? [stored] : [stored, sumFrom(before[0])];
  }
  return frames;
}

/** Then it is the header's salt that is wrong, and not the frame's. */
function hasSaltsOfNeighbour(bytes: Buffer, at: number, frameBytes: number): boolean {
  const neighbour = at === HEADER_BYTES ? at + frameBytes : at - frameBytes;
  return bytes.subarray(at + 8, at + 16).equals(bytes.subarray(neighbour + 8, neighbour + 16));
}

/**
 * How many frames there are up to the last commit that has no bad frame. A commit that failed leaves its last frames
 * behind a shorter one, but never a whole commit behind them.
 */
function lengthOfCommits(frames: readonly Frame[]): number {
  let [length, whole] = [0, true];
  for (const [index, { good, count }] of frames.entries()) {
    whole &&= good;
    if (count === 0) continue;
    if (whole) length = index + 1;
    whole = true;
  }
  return length;
}

function checksum(bytes: Buffer, from: number, length: number, start: Checksum, { bigEndian }: Layout): Checksum {
  const words = new DataView(bytes.buffer, bytes.byteOffset + from, length);
  let [low, high] = start;
  for (let at = 0; at < length; at += 8) {
    low = (low + words.getInt32(at, !bigEndian) + high) | 0;
    high = (high + words.getInt32(at + 4, !bigEndian) + low) | 0;
  }
  return [low, high];
}

function storedAt(bytes: Buffer, at: number): Checksum {
  return [bytes.readInt32BE(at), bytes.readInt32BE(at + 4)];
}

function isSame(one: Checksum, other: Checksum): boolean {
  return one[0] === other[0] && one[1] === other[1];
}
