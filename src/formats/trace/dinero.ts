// Dinero IV's two text formats. Both allow 0x, tabs and trailing text.
import { KIND, type Records } from './records.js';
import { byteTable, type Scanner, UNLISTED } from './scanner.js';

const { read, write, fetch, other, copyBack, invalidate } = KIND;
const LABELS = byteTable({ 0: read, 1: write, 2: fetch, 3: other, 4: copyBack, 5: invalidate });
const LETTERS = byteTable({ r: read, w: write, i: fetch, m: other, c: copyBack, v: invalidate });
const WORD_BYTES = 4;

/** `LABEL HEXADDR`, always of one aligned word. */
export function parseTraditional(scanner: Scanner, records: Records): void {
  for (; scanner.findLine(); scanner.skipLine()) {
    const kind = scanner.label(LABELS);
    if (kind === UNLISTED) scanner.refuse('expected a Dinero label, 0 to 5');
    scanner.address();
    scanner.endOfAddress();
    records.add(kind, scanner.high, scanner.low & -WORD_BYTES, WORD_BYTES);
  }
}

/** `LETTER HEXADDR HEXSIZE`. */
export function parseExtended(scanner: Scanner, records: Records): void {
  for (; scanner.findLine(); scanner.skipLine()) {
    const kind = scanner.label(LETTERS);
    if (kind === UNLISTED) scanner.refuse('expected a Dinero access type: r, w, i, m, c or v');
    scanner.address();
    scanner.endOfAddress();
    const size = scanner.size(16);
    if (kind !== copyBack && kind !== invalidate) scanner.checkAccess(size);
    records.add(kind, scanner.high, scanner.low, size);
  }
}
