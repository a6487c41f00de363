import { renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { writeWholeFile } from '../../formats/whole-file.js';
import { sizeOf } from '../../history/store/files.js';
import { messageOf } from '../../text/refusal.js';

/**
 * A file of less than one block that is there while the daemon runs, and that a full disk does not keep out.
 * Between runs its block is kept under the name `PATH.reserve`.
 */
export class ReservedFile {
  /** Why the file is not there, or null when it is. */
  trouble: string | null = null;
  private readonly reserve: string;

  constructor(
    readonly path: string,
    private readonly content: string,
    private readonly mode: number,
  ) {
    this.reserve = `${path}.reserve`;
    this.write();
  }

  retry(): void {
    if (this.trouble) this.write();
  }

  remove(): void {
    try {
      renameSync(this.path, this.reserve);
      this.overwriteReserve('\n');
    } catch {
      rmSync(this.path, { force: true });
    }
  }

  private write(): void {
    this.trouble = null;
    try {
      writeWholeFile(this.path, this.content, this.mode);
      rmSync(this.reserve, { force: true });
    } catch (error) {
      try {
        // A daemon that was killed has left its block under the file's own name.
        if (sizeOf(this.path) > 0) renameSync(this.path, this.reserve);
        this.overwriteReserve(this.content);
        renameSync(this.reserve, this.path);
      } catch {
        this.trouble = `cannot write ${this.path} (${messageOf(error)})`;
      }
    }
  }

  private overwriteReserve(content: string): void {
    writeFileSync(this.reserve, content, { flag: 'r+' });
    truncateSync(this.reserve, Buffer.byteLength(content));
  }
}
