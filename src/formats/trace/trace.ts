// Streams a memory trace in any of the formats that we know.
import { LONGEST_LINE } from '../text.js';
import { parseExtended, parseTraditional } from './dinero.js';
import { parseLackey, VALGRIND_REMARK } from './lackey.js';
import { Records, type TraceFormat } from './records.js';
import { CR, LF, Scanner } from './scanner.js';

const PARSERS = { dinero: parseTraditional, 'dinero-extended': parseExtended, lackey: parseLackey } as const;
const SHORTEST_RECORD = '0 0\n'.length;
const LINE_END = Buffer.of(LF);

/** Yields the records of UTF-8 text, a run at a time. Each run overwrites the one before. */
export async function* parseTrace(
  chunks: AsyncIterable<Buffer>,
  name: string,
  forcedFormat?: TraceFormat,
): AsyncGenerator<Records> {
  const scanner = new Scanner(name);
  let format = forcedFormat;
  let records = new Records(0);
  for await (const lines of wholeLines(chunks)) {
    scanner.load(lines);
    if (!scanner.findLine()) continue;
    format ??= detectFormat(scanner);
    if (records.capacity * SHORTEST_RECORD < lines.length) records = new Records(lines.length);
    records.count = 0;
    PARSERS[format](scanner, records);
    yield records;
  }
}

/** The first line decides. */
function detectFormat(scanner: Scanner): TraceFormat {
  const line = scanner.text();
  if (VALGRIND_REMARK.test(line) || /^\s*[ILSM]\s+\w+\s*,/i.test(line)) return 'lackey';
  if (/^\s*\d\s/.test(line)) return 'dinero';
  if (/^\s*[rwimcv]\s/i.test(line)) return 'dinero-extended';
  return scanner.refuse('expected a trace line such as "0 1f00", "r 1f00 4" (Dinero) or " L 1f00,4" (lackey)');
}

/** Cuts a stream at line ends. A line that grows past the limit is ended there, for the scanner to refuse. */
async function* wholeLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let unfinished: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([unfinished, chunk]);
    const end = endOfLastLine(bytes);
    yield bytes.subarray(0, end);
    unfinished = bytes.subarray(end);
    if (unfinished.length > LONGEST_LINE + 1) break;
  }
  yield Buffer.concat([unfinished, LINE_END]);
}

/** A CR at the very end does not count yet, because its LF may follow. */
function endOfLastLine(bytes: Buffer): number {
  let end = bytes.at(-1) === CR ? bytes.length - 1 : bytes.length;
  while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
  return end;
}
