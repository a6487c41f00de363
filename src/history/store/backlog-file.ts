// Where changes wait on disk while the history cannot take them. Its space is written beforehand and then overwritten
// in place, which a full disk allows.
import { randomBytes } from 'node:crypto';
import { closeSync, constants, fdatasyncSync, openSync, readFileSync, truncateSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { syncPath } from '../../formats/whole-file.js';
import { plural } from '../../text/numbers.js';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';
import type { Device, DeviceDescription } from '../devices.js';
import { type BacklogLine, type Change, formatLine, parseLine } from './change.js';
import type { Database } from './connection.js';
import { giveToFolderOwner, sizeOf, startsWithText } from './files.js';
import { type BacklogPosition, DeviceTables } from './tables.js';

const RESERVED_BYTES = 2 * 2 ** 20;
/** The file grows past its reserve while the disk has room, but not past this. */
const MAX_BYTES = 64 * 2 ** 20;

/** Open it only under the daemon's lock. It keeps its lines in memory too, in case the file is removed or emptied. */
export class BacklogFile {
  /** Why the file lacks changes that it was given, or its reserve; null when all is well. */
  trouble: string | null = null;
  /** That of the last change numbered. A commit stores it with the changes. */
  position: BacklogPosition;
  /** The lines that the history has not been seen to hold: those in the file, and those that it has yet to take. */
  private saved: BacklogLine[];
  private unsaved: BacklogLine[] = [];
  /** The errors that came after the limit was reached; null until then. */
  private dropped: number | null = null;
  private size: number;
  /** Where the next line goes, and where it would go if all were saved. */
  private end: number;
  private wanted: number;

  constructor(
    readonly path: string,
    private readonly warn: (text: string) => void = () => {},
  ) {
    const bytes = readIfPresent(path);
    const { lines, torn, end } = parseLines(bytes, path);
    if (torn > 0) warn(`left out ${plural(torn, 'torn line')} of ${path}, which may have told of errors`);
    this.saved = lines;
    this.size = bytes.length;
    this.end = this.wanted = end;
    // A history keeps one position, so the run must go on for as long as any of its lines remains.
    const { run = randomBytes(6).toString('base64url'), sequence = 0 } = lines.at(-1) ?? {};
    this.position = { run, sequence };
  }

  /** The errors among the changes that the file lacks. */
  get unsavedErrors(): number {
    return countErrors(this.unsaved) + (this.dropped ?? 0);
  }

  /** The devices that it has lines for. */
  devices(): DeviceDescription[] {
    return [...new Map(this.saved.map(({ device }) => [device.name, device])).values()];
  }

  /** What waits for a device whose history has reached `position`. */
  resume(device: DeviceDescription, position: BacklogPosition | null): Change[] {
    if (position?.run === this.position.run && position.sequence > this.position.sequence) this.position = position;
    return linesAfter([...this.saved, ...this.unsaved], device, position).map(({ change }) => change);
  }

  /** Number a change before its commit is tried, for a commit that reports failure may yet be on the disk. */
  advance(): void {
    this.position = { run: this.position.run, sequence: this.position.sequence + 1 };
  }

  /** Keeps the change last numbered. After a failure only `retry` tries the disk. */
  append(device: DeviceDescription, change: Change): void {
    const line = { ...this.position, device, change };
    this.wanted += formatLine(line).length;
    if (this.wanted > MAX_BYTES) this.dropped = (this.dropped ?? 0) + countErrors([line]);
    else if (this.unsaved.push(line) === 1) this.attempt(() => this.save());
  }

  /** The history holds all of this device's changes. False if they could not be wiped, which does no harm. */
  clear({ name }: DeviceDescription): boolean {
    if (this.wanted === 0) return true;
    const others = ({ device }: BacklogLine): boolean => device.name !== name;
    [this.saved, this.unsaved] = [this.saved.filter(others), this.unsaved.filter(others)];
    this.dropped = null;
    if (this.saved.length + this.unsaved.length > 0) return true;
    return this.attempt(() => {
      if (this.size > RESERVED_BYTES) this.truncate(RESERVED_BYTES);
      this.write(Buffer.alloc(Math.min(this.wanted, RESERVED_BYTES)), 0);
      this.end = this.wanted = 0;
    });
  }

  /** Writes the lines that it lacks, and reserves its space if it has not yet. */
  retry(): void {
    this.attempt(() => {
      this.save();
      if (this.size < RESERVED_BYTES) this.reserve();
      if (this.dropped !== null) throw new Error(`it has reached its limit of ${MAX_BYTES / 2 ** 20} MiB`);
    });
  }

  private save(): void {
    if (sizeOf(this.path) < this.size || (this.saved.length > 0 && !startsWithText(this.path))) {
      this.warn(`${this.path} has been removed or emptied, and the daemon writes it anew from memory`);
      [this.saved, this.unsaved] = [[], [...this.saved, ...this.unsaved]];
      this.size = this.end = 0;
    }
    if (this.unsaved.length === 0) return;
    const bytes = Buffer.concat(this.unsaved.map(formatLine));
    this.write(bytes, this.end);
    this.end += bytes.length;
    for (const line of this.unsaved.splice(0)) this.saved.push(line);
  }

  /** All or nothing: a part would only take the last of the disk from the history. */
  private reserve(): void {
    const { size } = this;
    try {
      this.write(Buffer.alloc(RESERVED_BYTES - size), size);
    } catch (error) {
      if (sizeOf(this.path) > size) this.truncate(size);
      throw error;
    }
  }

  private write(bytes: Buffer, offset: number): void {
    const file = openSync(this.path, constants.O_RDWR | constants.O_CREAT);
    try {
      for (let done = 0; done < bytes.length; ) done += writeSync(file, bytes, done, undefined, offset + done);
      fdatasyncSync(file);
    } finally {
      closeSync(file);
    }
    if (this.size === 0) {
      giveToFolderOwner(this.path);
      syncPath(dirname(this.path));
    }
    this.size = Math.max(this.size, offset + bytes.length);
  }

  private truncate(size: number): void {
    truncateSync(this.path, size);
    this.size = size;
  }

  private attempt(use: () => void): boolean {
    try {
      use();
      this.trouble = null;
    } catch (error) {
      this.trouble = `cannot write ${this.path} (${messageOf(error)})`;
    }
    return this.trouble === null;
  }
}

/** How many of a device's errors are in the backlog file and not yet in the history. It only reads. */
export function countWaiting(database: Database, device: Device, path: string): number {
  const { lines } = parseLines(readFileSync(path), path);
  return countErrors(linesAfter(lines, device, new DeviceTables(database, device).load().backlog));
}

function readIfPresent(path: string): Buffer {
  try {
    return readFileSync(path, { flag: 'r+' });
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return Buffer.alloc(0);
    throw new InputError(`cannot use ${path} (${messageOf(error)}): check its owner and permissions`);
  }
}

function linesAfter(lines: BacklogLine[], { name }: DeviceDescription, reached: BacklogPosition | null): BacklogLine[] {
  return lines.filter(
    ({ device, run, sequence }) => device.name === name && (run !== reached?.run || sequence > reached.sequence),
  );
}

function countErrors(lines: readonly BacklogLine[]): number {
  return lines.filter(({ change }) => change.kind === 'error').length;
}

/** Only NULs follow `end`. */
function parseLines(bytes: Buffer, path: string): { lines: BacklogLine[]; torn: number; end: number } {
  const blank = Buffer.alloc(4096);
  let end = bytes.length;
  while (end >= blank.length && blank.equals(bytes.subarray(end - blank.length, end))) end -= blank.length;
  while (end > 0 && bytes[end - 1] === 0) end--;
  const texts = bytes.toString('utf8', 0, end).match(/[^\0\n]+/g) ?? [];
  const lines = texts.flatMap((text) => parseLine(text, path) ?? []);
  return { lines, torn: texts.length - lines.length, end };
}
