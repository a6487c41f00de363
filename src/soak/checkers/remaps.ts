// Proves that whenever a kernel starts or a row is tested, each remap register holds its sub-bank's two rows with the
// most latched errors, and that no row has lost its spare to one with an equal count.
// Does not prove which slot a row takes.
import type { RegisterFile } from '../../gpu/register-file.js';
import { hex32 } from '../../spec/field.js';
import type { Slots } from '../../spec/geometry.js';
import { L3CDERRST1, REMAP_REGISTERS } from '../../spec/l3-registers.js';
import { decodeRemap } from '../../spec/parity.js';
import type { ReportViolation } from './rules.js';
import type { SubbankCounts, TrueCounts } from './true-counts.js';

/** One error may be chance, so no driver has a reason to retire a spare before its second. */
export const ERRORS_TO_RETIRE = 2;

const ERROR_VALID = L3CDERRST1.fields.PRTYERRVLD.mask;

export class RemapChecker {
  /** Each register's value when it was last judged, and its sub-bank's errors then. */
  private readonly judged = REMAP_REGISTERS.map(() => ({ value: 0, errors: 0 }));

  constructor(
    private readonly counts: TrueCounts,
    /** The driver may leave a failing spare free. */
    private readonly retires: boolean,
    private readonly report: ReportViolation,
  ) {}

  workRuns(registers: RegisterFile): void {
    if (!(registers.get(L3CDERRST1) & ERROR_VALID)) this.counts.leftLatch();
    const { judged } = this;
    const { subbanks } = this.counts;
    for (let index = 0; index < judged.length; index++) {
      const value = registers.get(REMAP_REGISTERS[index]);
      if (value !== judged[index].value || subbanks[index].errors !== judged[index].errors) this.judge(index, value);
    }
  }

  private judge(index: number, value: number): void {
    const [last, all] = [this.judged[index], this.counts.subbanks[index]];
    const counts = this.retires ? rankedByOwnErrors(all) : all;
    const [before, now] = [decodeRemap(last.value), decodeRemap(value)];
    const holds = (): string => `${REMAP_REGISTERS[index].name} = ${hex32(value)}: it holds ${list(now, counts)}`;
    if (!holdsTopTwo(now, counts) && !(this.retires && holdsTopOfRest(now, counts))) {
      const top = [...counts.rows].sort((a, b) => b[1] - a[1]).map(([row]) => row);
      this.report('not-top-two', `${holds()}, and should hold ${list(top.slice(0, 2), counts)}`);
    } else if (counts.errors - last.errors <= 1 && churned(before, now, counts)) {
      this.report('spare-churned', `${holds()}, and had no reason to give up ${list(before, counts)}`);
    }
    last.value = value;
    last.errors = counts.errors;
  }
}

/** A driver that retires spares does not hold a spare's errors against the row that it served. */
function rankedByOwnErrors(counts: SubbankCounts): SubbankCounts {
  const [first = 0, second = 0] = [...counts.own.values()].sort((a, b) => b - a);
  return { ...counts, rows: counts.own, first, second };
}

/** A free spare scores 0, and a spare wasted on a row that never failed scores less. */
function score(row: number | null, { rows }: SubbankCounts): number {
  return row === null ? 0 : (rows.get(row) ?? -1);
}

function holdsTopTwo(slots: Slots, counts: SubbankCounts): boolean {
  const [a, b] = [score(slots[0], counts), score(slots[1], counts)];
  const distinct = slots[0] === null || slots[0] !== slots[1];
  return Math.max(a, b) === counts.first && Math.min(a, b) === counts.second && distinct;
}

/** One spare is retired, and the other serves the top row or is retired too. */
function holdsTopOfRest(slots: Slots, counts: SubbankCounts): boolean {
  const retired = (spare: number): boolean => slots[spare] === null && counts.spares[spare] >= ERRORS_TO_RETIRE;
  const right = (spare: number): boolean => retired(spare) || score(slots[spare], counts) === counts.first;
  return (retired(0) && right(1)) || (retired(1) && right(0));
}

function churned(before: Slots, now: Slots, counts: SubbankCounts): boolean {
  const [gone, come] = [before.filter((row) => !now.includes(row)), now.filter((row) => !before.includes(row))];
  return gone.some((old) => old !== null && come.some((row) => score(row, counts) === score(old, counts)));
}

function list(rows: readonly (number | null)[], counts: SubbankCounts): string {
  const described = rows.flatMap((row) => (row === null ? [] : `row ${row} (count ${counts.rows.get(row) ?? 0})`));
  return described.join(' and ') || 'no row';
}
