// Reading what a guest writes.
import type { Readable } from 'node:stream';

const TAIL_CHARACTERS = 64 * 1024;

/** A channel breaks only when QEMU has ended, so a break is taken for its end. */
export async function* chunksOf(channel: Readable): AsyncGenerator<Buffer> {
  try {
    yield* channel.iterator({ destroyOnReturn: false });
  } catch {
    // QEMU's exit is what gets reported.
  }
}

/**
 * Passes a stream on up to a mark, and settles at the mark or at the stream's end. A virtio port cannot say that it
 * has ended, and stopping QEMU without the mark could lose output. The mark's first byte must not occur again in it.
 */
export async function copyUntil(
  mark: Buffer,
  chunks: AsyncIterable<Buffer>,
  write: (bytes: Buffer) => Promise<void>,
): Promise<void> {
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([held, chunk]);
    const end = bytes.indexOf(mark);
    if (end >= 0) return write(bytes.subarray(0, end));
    const start = bytes.lastIndexOf(mark[0]);
    const mayBeMark = start >= 0 && bytes.subarray(start).equals(mark.subarray(0, bytes.length - start));
    held = bytes.subarray(mayBeMark ? start : bytes.length);
    await write(bytes.subarray(0, bytes.length - held.length));
  }
  await write(held);
}

export interface Tail {
  /** The last lines so far, without blank ones or control characters. */
  lines(): string[];
  readonly ended: Promise<void>;
}

export function keepTail(channel: Readable): Tail {
  let text = '';
  channel.setEncoding('utf8').on('data', (chunk: string) => {
    text += chunk;
    if (text.length > 2 * TAIL_CHARACTERS) text = text.slice(-TAIL_CHARACTERS);
  });
  return {
    lines: () =>
      text
        .replace(/(?![\t\n])\p{Cc}/gu, '')
        .split('\n')
        .filter((line) => line.trim()),
    ended: new Promise((resolve) => channel.on('close', resolve)),
  };
}
