// Streams a memory trace in any of the formats that we know.
import { LONGEST_LINE } from '../text.js';
import { TraceParser } from './parser.js';
import type { Records, TraceFormat } from './records.js';

const [CR, LF] = Buffer.from('\r\n');
/** Small, so that the text and its records leave the host's cache to the simulated one. */
const RUN_BYTES = 32 * 1024;
/** A line and its CR. */
const LONGEST_UNFINISHED = LONGEST_LINE + 1;

export interface TraceListener {
  /** Told at its end why a trace gave no accesses. */
  onNoAccesses?(cause: string): void;
}

/** Yields the records of UTF-8 text, a run at a time. Each run overwrites the one before. */
export async function* parseTrace(
  chunks: AsyncIterable<Buffer>,
  name: string,
  format?: TraceFormat,
  listener: TraceListener = {},
): AsyncGenerator<Records> {
  const parser = new TraceParser(name, format);
  let [hasRecord, hasAccess] = [false, false];
  for await (const lines of wholeLines(chunks)) {
    const records = parser.parse(lines);
    hasRecord ||= records.count > 0;
    hasAccess ||= records.hasAccess;
    yield records;
  }
  if (hasAccess) return;
  listener.onNoAccesses?.(hasRecord ? 'its records are all copy-backs and invalidations' : parser.passedOver.cause);
}

/** Cuts a stream at line ends. A line that grows past the limit is ended there, for the parser to refuse. */
async function* wholeLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const buffer = Buffer.alloc(LONGEST_UNFINISHED + RUN_BYTES);
  let unfinished = 0;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length && unfinished <= LONGEST_UNFINISHED; at += RUN_BYTES) {
      const length = unfinished + chunk.copy(buffer, unfinished, at, at + RUN_BYTES);
      const end = endOfLastLine(buffer, length);
      yield buffer.subarray(0, end);
      unfinished = buffer.copy(buffer, 0, end, length);
    }
    if (unfinished > LONGEST_UNFINISHED) break;
  }
  yield Buffer.concat([buffer.subarray(0, unfinished), Buffer.of(LF)]);
}

/** A CR at the very end does not count yet, because its LF may follow. */
function endOfLastLine(bytes: Buffer, length: number): number {
  let end = bytes[length - 1] === CR ? length - 1 : length;
  while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
  return end;
}
