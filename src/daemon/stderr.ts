// Standard error for work that must go on when nobody reads it: after Ctrl-S, or behind a stalled pipe.
import { constants, fstatSync, openSync, writeSync } from 'node:fs';
import { codeOf } from '../text/refusal.js';

const MAX_BUFFERED_BYTES = 1 << 20;
const RETRY_MS = 20;

let descriptor: number | undefined;

/**
 * Node waits for a terminal, and another program that shares a pipe can make it wait too. A second opening has a
 * blocking mode of its own. /dev/tty serves after `su`, when the terminal's own file is another user's.
 */
function openUnblocked(): number {
  const { fd, isTTY } = process.stderr;
  if (!isTTY && !fstatSync(fd).isFIFO()) return fd;
  for (const path of [`/proc/self/fd/${fd}`, ...(isTTY ? ['/dev/tty'] : [])]) {
    try {
      return openSync(path, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    } catch {}
  }
  return fd;
}

/** Gives the number of bytes that there was room for, or null if the reader has gone or the disk is full. */
export function writeIfReady(text: string | Buffer): number | null {
  descriptor ??= openUnblocked();
  try {
    return writeSync(descriptor, typeof text === 'string' ? Buffer.from(text) : text);
  } catch (error) {
    return codeOf(error) === 'EAGAIN' ? 0 : null;
  }
}

/** Keeps lines for a slow reader, up to a limit. Once it has caught up, `onGap` hears how many were dropped. */
export class LineBuffer {
  private readonly lines: Buffer[] = [];
  private bytes = 0;
  private dropped = 0;

  constructor(private readonly onGap: (lines: number) => void) {}

  write(text: string): void {
    const waiting = this.lines.length > 0;
    // Dropping lasts until the buffer is empty, so that a stall leaves one gap and not many.
    if (waiting && (this.dropped > 0 || this.bytes >= MAX_BUFFERED_BYTES)) {
      this.dropped++;
      return;
    }
    const line = Buffer.from(text);
    this.lines.push(line);
    this.bytes += line.length;
    if (!waiting) this.flush();
  }

  private flush(): void {
    let written: number | null = null;
    while (this.lines.length > 0) {
      const [line] = this.lines;
      written = writeIfReady(line);
      this.bytes -= written ?? line.length;
      if (written === null) this.dropped++;
      else if (written < line.length) {
        this.lines[0] = line.subarray(written);
        setTimeout(() => this.flush(), RETRY_MS);
        return;
      }
      this.lines.shift();
    }
    if (written === null || this.dropped === 0) return;
    const gap = this.dropped;
    this.dropped = 0;
    this.onGap(gap);
  }
}
