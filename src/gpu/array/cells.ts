import { type Fault, isDefect } from '../../spec/faults.js';
import { PARITY_BIT } from '../../spec/geometry.js';
import type { Probe } from '../probe.js';
import type { Random } from '../random.js';

/** The share of reads that an intermittent bit gets wrong (assumed). */
const INTERMITTENT_CHANCE = 0.5;

interface Planted {
  readonly fault: Fault;
  /** Whether the stored bit differs, through this fault, from what was written. */
  wrong: boolean;
}

/** The physical rows, here called cells: two dwords and a parity bit each, and the faults that sit in them. */
export class Cells {
  /** The two dwords that the last `sense` delivered. */
  readonly sensed = new Int32Array(2);
  private readonly parity: Uint8Array;
  private readonly planted = new Map<number, Planted[]>();

  constructor(
    private readonly words: Int32Array,
    private readonly random: Random,
    private readonly probe: Probe,
  ) {
    this.parity = new Uint8Array(words.length / 2);
  }

  /** The parity checker: reads a cell into `sensed`, and says whether its parity disagrees. */
  sense(cell: number): boolean {
    const { sensed } = this;
    sensed[0] = this.words[2 * cell];
    sensed[1] = this.words[2 * cell + 1];
    const faults = this.planted.get(cell);
    if (!faults) return parityOf(sensed[0] ^ sensed[1]) !== this.parity[cell];
    let parity = this.parity[cell];
    const culprits: Fault[] = [];
    for (const { fault, wrong } of faults) {
      const misread = fault.kind === 'intermittent' && this.random.chance(INTERMITTENT_CHANCE);
      if (misread && fault.bit === PARITY_BIT) parity ^= 1;
      else if (misread) sensed[fault.bit >> 5] ^= 1 << fault.bit;
      if (misread || wrong) culprits.push(fault);
    }
    const caught = parityOf(sensed[0] ^ sensed[1]) !== parity;
    if (culprits.length > 0) this.probe.sensed?.(culprits, caught);
    return caught;
  }

  /** Writes a whole cell, with fresh parity. */
  store(cell: number, low: number, high: number): void {
    this.words[2 * cell] = low;
    this.words[2 * cell + 1] = high;
    this.computeParity(cell);
    if (this.planted.has(cell)) this.settle(cell, () => true);
  }

  /**
   * Writes part of a cell. Parity moves by the difference from what was written before (assumed), so a row stays
   * bad for as long as a wrong bit is left in it, and writing over a stuck bit cannot hide it.
   */
  merge(cell: number, half: number, value: number, mask: number): void {
    if (!this.planted.has(cell)) {
      this.replaceBits(cell, half, value, mask);
      return;
    }
    const written = (bit: number): boolean => bit >> 5 === half && (mask & (1 << bit)) !== 0;
    for (const { fault, wrong } of this.faultsIn(cell)) if (wrong && written(fault.bit)) this.flip(cell, fault.bit);
    this.replaceBits(cell, half, value, mask);
    this.settle(cell, written);
  }

  computeParity(cell: number): void {
    this.parity[cell] = parityOf(this.words[2 * cell] ^ this.words[2 * cell + 1]);
  }

  /** Lets `test` write a cell, then puts back its exact bits, flips included. */
  borrow(cell: number, test: () => void): void {
    const [low, high, parity] = [this.words[2 * cell], this.words[2 * cell + 1], this.parity[cell]];
    const faults = this.faultsIn(cell);
    const defects = faults.filter(({ fault }) => isDefect(fault)).map((planted) => ({ ...planted }));
    this.keep(cell, defects);
    test();
    [this.words[2 * cell], this.words[2 * cell + 1], this.parity[cell]] = [low, high, parity];
    this.keep(cell, faults);
  }

  /** A defect replaces an earlier defect in the same bit, and a second flip of a bit undoes the first. */
  plant(cell: number, fault: Fault): void {
    const twin = (other: Fault): boolean => other.bit === fault.bit && isDefect(other) === isDefect(fault);
    const flipsBack = !isDefect(fault) && this.faultsIn(cell).some((planted) => twin(planted.fault));
    this.undo(cell, twin);
    if (flipsBack) {
      this.probe.erased?.(fault);
      return;
    }
    this.keep(cell, [...this.faultsIn(cell), { fault, wrong: !isDefect(fault) }]);
    if (!isDefect(fault)) this.flip(cell, fault.bit);
    this.settle(cell, () => false);
  }

  /** Takes faults out of the silicon, and the wrong bits that they left. */
  clearFaults(chosen: (fault: Fault) => boolean): void {
    for (const cell of this.planted.keys()) this.undo(cell, chosen);
  }

  defects(): Fault[] {
    return [...this.planted.values()].flatMap((faults) => faults.map(({ fault }) => fault)).filter(isDefect);
  }

  faulty(): number[] {
    return [...this.planted.keys()];
  }

  private replaceBits(cell: number, half: number, value: number, mask: number): void {
    const changed = (this.words[2 * cell + half] ^ value) & mask;
    this.words[2 * cell + half] ^= changed;
    this.parity[cell] ^= parityOf(changed);
  }

  /** Lets a cell's faults act after a write: flips in the `written` bits are gone, and stuck bits stick. */
  private settle(cell: number, written: (bit: number) => boolean): void {
    const left: Planted[] = [];
    for (const planted of this.faultsIn(cell)) {
      const { kind, bit } = planted.fault;
      if (written(bit)) planted.wrong = false;
      if (kind === (this.bitOf(cell, bit) ? 'stuck-0' : 'stuck-1')) {
        this.flip(cell, bit);
        planted.wrong = !planted.wrong;
      }
      if (planted.wrong || isDefect(planted.fault)) left.push(planted);
      else this.probe.erased?.(planted.fault);
    }
    this.keep(cell, left);
  }

  private undo(cell: number, chosen: (fault: Fault) => boolean): void {
    const left: Planted[] = [];
    for (const planted of this.faultsIn(cell)) {
      if (!chosen(planted.fault)) {
        left.push(planted);
        continue;
      }
      if (planted.wrong) this.flip(cell, planted.fault.bit);
      if (!isDefect(planted.fault)) this.probe.erased?.(planted.fault);
    }
    this.keep(cell, left);
    this.settle(cell, () => false);
  }

  private faultsIn(cell: number): Planted[] {
    return this.planted.get(cell) ?? [];
  }

  private keep(cell: number, faults: Planted[]): void {
    if (faults.length > 0) this.planted.set(cell, faults);
    else this.planted.delete(cell);
  }

  private bitOf(cell: number, bit: number): number {
    return bit === PARITY_BIT ? this.parity[cell] : (this.words[2 * cell + (bit >> 5)] >>> bit) & 1;
  }

  private flip(cell: number, bit: number): void {
    if (bit === PARITY_BIT) this.parity[cell] ^= 1;
    else this.words[2 * cell + (bit >> 5)] ^= 1 << bit;
  }
}

function parityOf(word: number): number {
  let folded = word ^ (word >>> 16);
  folded ^= folded >>> 8;
  folded ^= folded >>> 4;
  return (0x6996 >>> (folded & 15)) & 1;
}
