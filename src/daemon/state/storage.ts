// The daemon's hold on its state folder: the disk behind its store, and the files that it publishes.
import { rmSync, truncateSync, writeFileSync } from 'node:fs';
import type { Logger } from 'pino';
import { moveIntoPlace, writeWholeFile } from '../../formats/whole-file.js';
import { isFull } from '../../history/store/connection.js';
import { sizeOf } from '../../history/store/files.js';
import { FolderDisk } from '../../history/store/folder-disk.js';
import { replayBacklog } from '../../repair/ledger.js';
import { messageOf } from '../../text/refusal.js';

/** Open it under the daemon's lock. */
export class Storage {
  readonly disk: FolderDisk;
  private readonly published: ReservedFile[] = [];

  constructor(
    private readonly stateDir: string,
    log: Pick<Logger, 'warn'>,
  ) {
    this.disk = new FolderDisk(stateDir, (text) => log.warn(text));
    replayBacklog(this.disk);
  }

  /** Beyond the store's own trouble. */
  troubles(): string[] {
    // Commits go on for a while in the space that the log has, so they would tell late.
    const full = isFull(this.stateDir) ? [`the disk that holds ${this.stateDir} is full`] : [];
    return [...full, ...[this.disk.backlog, ...this.published].flatMap(({ trouble }) => trouble ?? [])];
  }

  /** Writes a small file that `close` removes. A failure is among the troubles until `retry` succeeds. */
  publish(path: string, content: string, mode = 0o666): void {
    this.published.push(new ReservedFile(path, content, mode));
  }

  retry(): void {
    for (const file of this.published) if (file.trouble) file.write();
  }

  close(): void {
    for (const file of this.published) file.remove();
    this.disk.database.close();
  }
}

/** A file of less than one block, which a full disk does not keep out: between runs the block is `PATH.reserve`. */
class ReservedFile {
  trouble: string | null = null;
  private readonly reserve: string;

  constructor(
    private readonly path: string,
    private readonly content: string,
    private readonly mode: number,
  ) {
    this.reserve = `${path}.reserve`;
    this.write();
  }

  write(): void {
    this.trouble = null;
    try {
      writeWholeFile(this.path, this.content, this.mode);
      rmSync(this.reserve, { force: true });
    } catch (error) {
      try {
        // A daemon that was killed has left its block under the file's own name.
        if (sizeOf(this.path) > 0) moveIntoPlace(this.path, this.reserve);
        this.overwriteReserve(this.content);
        moveIntoPlace(this.reserve, this.path);
      } catch {
        this.trouble = `cannot write ${this.path} (${messageOf(error)})`;
      }
    }
  }

  remove(): void {
    try {
      moveIntoPlace(this.path, this.reserve);
      this.overwriteReserve('\n');
    } catch {
      rmSync(this.path, { force: true });
    }
  }

  private overwriteReserve(content: string): void {
    writeFileSync(this.reserve, content, { flag: 'r+' });
    truncateSync(this.reserve, Buffer.byteLength(content));
  }
}
