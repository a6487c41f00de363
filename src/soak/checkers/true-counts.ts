// The errors that parity has really latched, counted with none of the driver's code. Several checkers read them.
import { MAX_BANKS, type RowAddress, type Slots, SUBBANKS, type Subbank } from '../../spec/geometry.js';

export interface LatchedError extends RowAddress {
  /** The spare that failed, if one did. */
  readonly spare: number | null;
  /** What the sub-bank's remap register held. */
  readonly slots: Slots;
  readonly atNs: number;
}

export interface SubbankCounts {
  errors: number;
  readonly rows: Map<number, number>;
  /** Each row's errors, less those in a spare that served it. */
  readonly own: Map<number, number>;
  readonly spares: [number, number];
  /** The two highest counts of rows. */
  first: number;
  second: number;
}

/** An error counts once it has left the latch, for until then the driver has not had its turn. */
export class TrueCounts {
  /** In the order of the remap registers. */
  readonly subbanks: readonly SubbankCounts[] = Array.from({ length: MAX_BANKS * SUBBANKS }, () => {
    return { errors: 0, rows: new Map(), own: new Map(), spares: [0, 0], first: 0, second: 0 };
  });
  inLatch: LatchedError | null = null;

  of({ bank, subbank }: Subbank): SubbankCounts {
    return this.subbanks[bank * SUBBANKS + subbank];
  }

  latched(error: LatchedError): void {
    this.leftLatch();
    this.inLatch = error;
  }

  leftLatch(): void {
    if (!this.inLatch) return;
    const { row, spare } = this.inLatch;
    const counts = this.of(this.inLatch);
    const count = (counts.rows.get(row) ?? 0) + 1;
    counts.rows.set(row, count);
    counts.errors++;
    if (spare !== null) counts.spares[spare]++;
    else counts.own.set(row, (counts.own.get(row) ?? 0) + 1);
    // Counts rise by one, so a row that passes the highest had been level with it, and the second stays.
    if (count > counts.first) counts.first = count;
    else counts.second = Math.max(counts.second, count);
    this.inLatch = null;
  }
}
