// Where changes wait on disk while the history cannot take them. Its space is written beforehand and then overwritten
// in place, which a full disk allows.
import { randomBytes } from 'node:crypto';
import {
  closeSync,
  constants,
  fdatasyncSync,
  fstatSync,
  ftruncateSync,
  openSync,
  readFileSync,
  readSync,
  writeSync,
} from 'node:fs';
import { dirname } from 'node:path';
import type { DeviceDescription } from '../history/devices.js';
import type { Database } from '../history/store/database.js';
import { giveToFolderOwner, statIfPresent, syncPath } from '../history/store/files.js';
import type { BacklogPosition } from '../history/store/journal.js';
import { codeOf, InputError, messageOf } from '../text/refusal.js';
import { type BacklogLine, formatLine, isAfter, parseLines } from './backlog-lines.js';
import type { Change } from './change.js';

const RESERVED_BYTES = 2 * 2 ** 20;
/** The file grows past its reserve while the disk has room, but not past this. */
const MOST_BYTES = 64 * 2 ** 20;

const attached = new WeakMap<Database, BacklogFile>();

/** The file that stands behind this connection. Only a daemon's has one, and that of a command that is replaying. */
export function backlogFileOf(database: Database): BacklogFile | undefined {
  return attached.get(database);
}

/** Open it only under the daemon's lock. */
export class BacklogFile {
  /** While this gives a reason, the history must not be written at all. */
  obstacle: string | null = null;
  /** Why the file lacks changes that it was given, or its reserve; null when all is well. */
  trouble: string | null = null;
  /** The errors among the changes that it lacks. */
  unsavedErrors = 0;
  /** The lines that were found torn. */
  readonly damaged: number;
  /** What earlier runs left, and the history has not been seen to hold. */
  private found: readonly BacklogLine[];
  private readonly run: string;
  private sequence: number;
  private file: number | undefined;
  private size: number;
  /** Where the next line goes, and how far any write may have reached. */
  private end: number;
  private touched: number;
  private unsaved: Buffer[] = [];
  private unsavedBytes = 0;
  private overflowed = false;

  constructor(readonly path: string) {
    const bytes = this.read();
    const { lines, damaged, end } = parseLines(bytes, path);
    this.found = lines;
    this.damaged = damaged;
    this.size = bytes.length;
    this.end = this.touched = end;
    // A history keeps one position, so the run must go on for as long as any of its lines remains.
    this.run = lines.at(-1)?.run ?? randomBytes(6).toString('base64url');
    this.sequence = lines.at(-1)?.sequence ?? 0;
  }

  /** That of the last change numbered. A commit stores it with the changes. */
  get position(): BacklogPosition {
    return { run: this.run, sequence: this.sequence };
  }

  attach(database: Database): void {
    attached.set(database, this);
  }

  /** The devices that earlier runs left lines for. */
  devices(): DeviceDescription[] {
    return [...new Map(this.found.map(({ device }) => [device.name, device])).values()];
  }

  /** What earlier runs left for a device whose history has reached `position`. */
  resume({ name }: DeviceDescription, position: BacklogPosition | null): Change[] {
    if (position?.run === this.run) this.sequence = Math.max(this.sequence, position.sequence);
    return this.found
      .filter((line) => line.device.name === name && isAfter(line, position))
      .map(({ change }) => change);
  }

  /** Number a change before its commit is tried, for a commit that reports failure may yet be on the disk. */
  advance(): void {
    this.sequence++;
  }

  /** Keeps the change last numbered. */
  append(device: DeviceDescription, change: Change): void {
    const line = formatLine({ ...this.position, device, change });
    const behind = this.unsaved.length > 0;
    if (change.kind === 'error') this.unsavedErrors++;
    this.overflowed ||= this.end + this.unsavedBytes + line.length > MOST_BYTES;
    if (this.overflowed) return;
    this.unsaved.push(line);
    this.unsavedBytes += line.length;
    if (behind) return;
    this.attempt(() => {
      this.startOverIfRemoved();
      this.save();
    });
  }

  /** The history holds all of this device's changes. */
  clear({ name }: DeviceDescription): void {
    if (this.touched === 0 && this.unsaved.length === 0) return;
    this.found = this.found.filter(({ device }) => device.name !== name);
    this.dropUnsaved();
    this.overflowed = false;
    this.unsavedErrors = 0;
    if (this.found.length > 0) return;
    // If this fails, the stored position still keeps the lines from being applied again.
    this.attempt(() => {
      if (this.size > RESERVED_BYTES) this.truncate(RESERVED_BYTES);
      this.write(Buffer.alloc(Math.min(this.touched, RESERVED_BYTES)), 0);
      this.end = this.touched = 0;
    });
  }

  /** Writes the lines that it lacks, and reserves its space if it has not yet. */
  retry(): void {
    this.attempt(() => {
      this.startOverIfRemoved();
      if (this.unsaved.length > 0) this.save();
      if (this.size < RESERVED_BYTES) this.reserve();
      if (this.overflowed) throw new Error(`it has reached its limit of ${MOST_BYTES / 2 ** 20} MiB`);
    });
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  private read(): Buffer {
    try {
      this.file = openSync(this.path, 'r+');
      return readFileSync(this.file);
    } catch (error) {
      this.close();
      if (codeOf(error) === 'ENOENT') return Buffer.alloc(0);
      throw new InputError(`cannot use ${this.path} (${messageOf(error)}): check its owner and permissions`);
    }
  }

  /** A file that has lost its name still takes writes, and nobody would ever read them. Its lines go into a new one. */
  private startOverIfRemoved(): void {
    if (this.file === undefined || statIfPresent(this.path)?.ino === fstatSync(this.file).ino) return;
    const text = Buffer.alloc(this.end);
    readSync(this.file, text, 0, text.length, 0);
    this.unsavedErrors += parseLines(text, this.path).lines.filter(({ change }) => change.kind === 'error').length;
    if (text.length > 0) this.unsaved.unshift(text);
    this.unsavedBytes += text.length;
    this.size = this.end = this.touched = 0;
    this.close();
  }

  private save(): void {
    const end = this.end + this.unsavedBytes;
    this.touched = Math.max(this.touched, end);
    this.write(Buffer.concat(this.unsaved), this.end);
    this.end = end;
    this.dropUnsaved();
    if (!this.overflowed) this.unsavedErrors = 0;
  }

  private dropUnsaved(): void {
    this.unsaved = [];
    this.unsavedBytes = 0;
  }

  /** All or nothing: a part would only take the last of the disk from the history. */
  private reserve(): void {
    const { size } = this;
    try {
      this.write(Buffer.alloc(RESERVED_BYTES - size), size);
    } catch (error) {
      if (this.file !== undefined) this.truncate(size);
      throw error;
    }
  }

  private write(bytes: Buffer, offset: number): void {
    this.file ??= openSync(this.path, constants.O_RDWR | constants.O_CREAT);
    for (let done = 0; done < bytes.length; ) done += writeSync(this.file, bytes, done, undefined, offset + done);
    fdatasyncSync(this.file);
    if (this.size === 0) {
      giveToFolderOwner(this.path);
      syncPath(dirname(this.path));
    }
    this.size = Math.max(this.size, offset + bytes.length);
  }

  private truncate(size: number): void {
    ftruncateSync(this.file as number, size);
    this.size = size;
  }

  private attempt(use: () => void): void {
    try {
      use();
      this.trouble = null;
    } catch (error) {
      this.trouble = `cannot write ${this.path} (${messageOf(error)})`;
    }
  }
}
