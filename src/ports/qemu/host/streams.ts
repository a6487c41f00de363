// Reading what a guest writes.
import type { Readable } from 'node:stream';

const TAIL_BYTES = 64 * 1024;

/**
 * Passes a stream on up to a mark, and settles at the mark or at the stream's end. A virtio port cannot say that it
 * has ended, and stopping QEMU without the mark could lose output. The mark's first byte must not occur again in it.
 */
export async function copyUntil(mark: Buffer, from: Readable, write: (bytes: Buffer) => Promise<void>): Promise<void> {
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of from.iterator({ destroyOnReturn: false })) {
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

/** Keeps the end of a stream, and gives a function that returns its last lines as printable text. */
export function keepTail(from: Readable): (lines: number) => string[] {
  let text = '';
  from.setEncoding('utf8').on('data', (chunk: string) => {
    text = (text + chunk).slice(-TAIL_BYTES);
  });
  return (lines) =>
    text
      .split('\n')
      .map((line) => line.replace(/(?!\t)\p{Cc}/gu, '').trimEnd())
      .filter(Boolean)
      .slice(-lines);
}
