// Streams a memory trace in any of the formats that we know.
import { LONGEST_LINE } from '../text.js';
import { TraceParser } from './parser.js';
import type { Records, TraceFormat } from './records.js';

const [CR, LF] = Buffer.from('\r\n');

/** Yields the records of UTF-8 text, a run at a time. Each run overwrites the one before. */
export async function* parseTrace(
  chunks: AsyncIterable<Buffer>,
  name: string,
  format?: TraceFormat,
): AsyncGenerator<Records> {
  const parser = new TraceParser(name, format);
  for await (const lines of wholeLines(chunks)) yield parser.parse(lines);
}

/** Cuts a stream at line ends. A line that grows past the limit is ended there, for the parser to refuse. */
async function* wholeLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let buffer = Buffer.alloc(0);
  let unfinished = 0;
  for await (const chunk of chunks) {
    const length = unfinished + chunk.length;
    if (buffer.length < length) buffer = Buffer.concat([buffer], 2 * length);
    chunk.copy(buffer, unfinished);
    const end = endOfLastLine(buffer, length);
    yield buffer.subarray(0, end);
    unfinished = buffer.copy(buffer, 0, end, length);
    if (unfinished > LONGEST_LINE + 1) break;
  }
  yield Buffer.concat([buffer.subarray(0, unfinished), Buffer.of(LF)]);
}

/** A CR at the very end does not count yet, because its LF may follow. */
function endOfLastLine(bytes: Buffer, length: number): number {
  let end = bytes[length - 1] === CR ? length - 1 : length;
  while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
  return end;
}
