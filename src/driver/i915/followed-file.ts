import { statSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Source } from './host.js';

const FOLLOW_MS = 100;
const CHUNK_BYTES = 64 * 1024;
/** More than a uevent, so that it holds a time and a SEQNUM. */
const OVERLAP_BYTES = 1024;

/** A file, and then what is added to it. A reading ends when the file is rotated or written anew. */
export class FollowedFile implements Source {
  readonly kind = 'file';
  behind = false;

  /** `oldBytes` is its size before the daemon has written any remap. */
  constructor(
    readonly name: string,
    private oldBytes: number,
  ) {}

  async *read(signal: AbortSignal, onOpen: () => void): AsyncGenerator<Buffer> {
    const file = await open(this.name);
    try {
      onOpen();
      yield* this.follow(file, signal);
    } finally {
      this.oldBytes = 0;
      await file.close();
    }
  }

  private async *follow(file: FileHandle, signal: AbortSignal): AsyncGenerator<Buffer> {
    const { ino } = await file.stat();
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    // Each read takes in the end of the last one, because a file that was written anew need not be shorter.
    let overlap = Buffer.alloc(0);
    for (let position = 0; !signal.aborted; ) {
      // Looked at before the read, so that nothing added just before a rotation is left behind.
      const rotated = statSync(this.name, { throwIfNoEntry: false })?.ino !== ino;
      const { bytesRead } = await file.read(buffer, 0, CHUNK_BYTES, position - overlap.length);
      const bytes = buffer.subarray(0, bytesRead);
      if (!bytes.subarray(0, overlap.length).equals(overlap)) return;
      const fresh = Buffer.from(bytes.subarray(overlap.length));
      if (fresh.length === 0) {
        if (rotated) return;
        await sleep(FOLLOW_MS, undefined, { signal });
        continue;
      }
      this.behind = position < this.oldBytes;
      position += fresh.length;
      overlap = Buffer.from(bytes.subarray(-OVERLAP_BYTES));
      yield fresh;
    }
  }
}
