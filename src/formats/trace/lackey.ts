// The output of `valgrind --tool=lackey --trace-mem=yes`.
import { KIND, type Records } from './records.js';
import { byteTable, type Scanner, UNLISTED } from './scanner.js';

const LETTERS = byteTable({ I: KIND.fetch, L: KIND.read, S: KIND.write, M: KIND.modify });

/** Valgrind's messages, whose mark may hold a time as well as the process id, and `--trace-superblocks` lines. */
export const VALGRIND_REMARK = /^\s*((==|--|\*\*)[\d:. ]+\2|SB [\da-f]+\s*$)/;

/** `LETTER HEXADDR,SIZE`, with the size in decimal. */
export function parseLackey(scanner: Scanner, records: Records): void {
  for (; scanner.findLine(); scanner.skipLine()) {
    const kind = scanner.label(LETTERS);
    if (kind === UNLISTED) {
      if (VALGRIND_REMARK.test(scanner.text())) continue;
      scanner.refuse("expected I, L, S or M (valgrind's --log-file keeps a program's own output out of the trace)");
    }
    scanner.address();
    scanner.comma();
    const size = scanner.size(10);
    scanner.checkAccess(size);
    records.add(kind, scanner.high, scanner.low, size);
  }
}
