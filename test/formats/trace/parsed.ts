import type { TraceFormat } from '../../../src/formats/trace/records.js';
import { parseTrace } from '../../../src/formats/trace/trace.js';

const KINDS = ['read', 'write', 'fetch', 'other', 'copyBack', 'invalidate', 'modify'];

/** A trace's records, each as "KIND HEXADDRESS DECIMALSIZE". */
export async function parsed(chunks: AsyncIterable<Buffer>, format?: TraceFormat) {
  const records: string[] = [];
  for await (const { kinds, highs, lows, sizes, count } of parseTrace(chunks, 'trace', format)) {
    for (let at = 0; at < count; at++) {
      const address = (BigInt(highs[at] >>> 0) << 32n) | BigInt(lows[at] >>> 0);
      records.push(`${KINDS[kinds[at]]} ${address.toString(16)} ${sizes[at]}`);
    }
  }
  return records;
}
