// Proves that whenever a kernel starts or a row is tested, each remap register holds its sub-bank's two rows with the
// most latched errors. An error counts once it has left the latch, for until then the driver has not had its turn.
// Does not prove which of several rows with equal counts is chosen, or which slot a row takes.
import type { RegisterFile } from '../../gpu/register-file.js';
import { hex32 } from '../../spec/field.js';
import { type RowAddress, SUBBANKS, type Subbank } from '../../spec/geometry.js';
import { L3CDERRST1, REMAP_REGISTERS } from '../../spec/l3-registers.js';
import { decodeLatch, decodeRemap } from '../../spec/parity.js';
import type { ReportViolation } from './rules.js';

interface SubbankModel {
  readonly counts: Map<number, number>;
  /** The two highest counts. */
  first: number;
  second: number;
  /** The register's value when it was last found right for these counts. */
  approved: number | null;
}

export class RemapChecker {
  private readonly standings: SubbankModel[] = REMAP_REGISTERS.map(() => ({
    counts: new Map(),
    first: 0,
    second: 0,
    approved: 0,
  }));
  private inLatch: RowAddress | null = null;

  constructor(private readonly report: ReportViolation) {}

  latched(error: RowAddress): void {
    this.leftLatch();
    this.inLatch = error;
  }

  leftLatch(): void {
    if (!this.inLatch) return;
    const standing = this.standingOf(this.inLatch);
    const count = (standing.counts.get(this.inLatch.row) ?? 0) + 1;
    standing.counts.set(this.inLatch.row, count);
    // Counts rise by one, so a row that passes the highest had been level with it, and the second stays.
    if (count > standing.first) standing.first = count;
    else standing.second = Math.max(standing.second, count);
    standing.approved = null;
    this.inLatch = null;
  }

  highestCount(place: Subbank): number {
    return this.standingOf(place).first;
  }

  workRuns(registers: RegisterFile): void {
    if (!decodeLatch(registers.get(L3CDERRST1))) this.leftLatch();
    for (let index = 0; index < this.standings.length; index++) {
      const standing = this.standings[index];
      const value = registers.get(REMAP_REGISTERS[index]);
      if (value !== standing.approved && !holdsTopTwo(value, standing)) {
        this.report('not-top-two', `${REMAP_REGISTERS[index].name} = ${hex32(value)}: ${explain(value, standing)}`);
      }
      standing.approved = value;
    }
  }

  private standingOf({ bank, subbank }: Subbank): SubbankModel {
    return this.standings[bank * SUBBANKS + subbank];
  }
}

function holdsTopTwo(value: number, { counts, first, second }: SubbankModel): boolean {
  const rows = decodeRemap(value);
  // A free spare scores 0, and a spare wasted on a row that never failed scores less.
  const [a, b] = rows.map((row) => (row === null ? 0 : (counts.get(row) ?? -1)));
  return Math.max(a, b) === first && Math.min(a, b) === second && (rows[0] === null || rows[0] !== rows[1]);
}

function explain(value: number, { counts }: SubbankModel): string {
  const list = (rows: readonly number[]): string =>
    rows.map((row) => `row ${row} (count ${counts.get(row) ?? 0})`).join(' and ') || 'no row';
  const top = [...counts].sort((a, b) => b[1] - a[1]).map(([row]) => row);
  return `it holds ${list(decodeRemap(value).filter((row) => row !== null))}, and should hold ${list(top.slice(0, 2))}`;
}
