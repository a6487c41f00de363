// The trace formats, as data. A record is a label, an address in hex and perhaps a size; trailing text is ignored.
import { KIND, type TraceFormat } from './records.js';

export interface Syntax {
  /** The kind of record that each label stands for. Letters may be in either case. */
  readonly labels: Readonly<Record<string, number>>;
  readonly labelHint: string;
  /** 0 when there is no size, and every access is of one aligned dword. */
  readonly sizeRadix: 0 | 10 | 16;
  readonly commaBeforeSize: boolean;
  /** The lines that hold no record. */
  readonly remark: RegExp;
}

const { read, write, fetch, other, copyBack, invalidate, modify } = KIND;

export const BLANK_OR_COMMENT = /^[ \t]*(#|$)/;
/** Valgrind's messages, whose mark may hold a time as well as the process id, and `--trace-superblocks` lines. */
const VALGRIND_REMARK = /^(==|--|\*\*)[\d:. ]+\1|^SB [\da-f]+[ \t]*$/;

export const SYNTAX: Readonly<Record<TraceFormat, Syntax>> = {
  dinero: {
    labels: { 0: read, 1: write, 2: fetch, 3: other, 4: copyBack, 5: invalidate },
    labelHint: 'a Dinero label, 0 to 5, and an address',
    sizeRadix: 0,
    commaBeforeSize: false,
    remark: BLANK_OR_COMMENT,
  },
  'dinero-extended': {
    labels: { r: read, w: write, i: fetch, m: other, c: copyBack, v: invalidate },
    labelHint: 'a Dinero access type (r, w, i, m, c or v), an address and a size',
    sizeRadix: 16,
    commaBeforeSize: false,
    remark: BLANK_OR_COMMENT,
  },
  lackey: {
    labels: { I: fetch, L: read, S: write, M: modify },
    labelHint: "I, L, S or M and an address (valgrind's --log-file keeps a program's own output out of the trace)",
    sizeRadix: 10,
    commaBeforeSize: true,
    remark: new RegExp(`${BLANK_OR_COMMENT.source}|${VALGRIND_REMARK.source}`),
  },
};

/** The format that a trace's first line shows, if any. */
export function formatOf(line: string): TraceFormat | undefined {
  if (VALGRIND_REMARK.test(line) || /^\s*[ILSM]\s+\w+\s*,/i.test(line)) return 'lackey';
  if (/^\s*(0x)?\d\s/i.test(line)) return 'dinero';
  return /^\s*[rwimcv]\s/i.test(line) ? 'dinero-extended' : undefined;
}
