import { LINE_BYTES, ROWS, SETS } from '../../spec/geometry.js';
import { L3CDERRST2 } from '../../spec/l3-registers.js';
import type { WayRange } from '../l3/ways.js';
import type { RegisterFile } from '../register-file.js';
import type { LocalMemory } from './local-memory.js';

const { URBHLB0, URBHLB1, URBHLB2, URBHLB3 } = L3CDERRST2.fields;
const HIGH_LIMIT_ERROR = [URBHLB0, URBHLB1, URBHLB2, URBHLB3];
const PAST_THE_END = -1;

export const NO_URB: WayRange = { pool: 'urb', firstWay: 0, ways: 0, bankShift: 0 };

/** The unified return buffer: plain memory in the URB's ways, with consecutive lines in consecutive banks. */
export class Urb {
  range = NO_URB;

  constructor(
    private readonly banks: number,
    private readonly memory: LocalMemory,
    private readonly registers: RegisterFile,
  ) {}

  /** Past the end a read gives zero and a write is dropped (assumed). */
  read(offset: number): number {
    const line = this.lineFor(offset);
    return line === PAST_THE_END ? 0 : this.memory.read(line, offset);
  }

  write(offset: number, value: number, mask: number): void {
    const line = this.lineFor(offset);
    if (line !== PAST_THE_END) this.memory.write(line, offset, value, mask);
  }

  bankFor(offset: number): number {
    const { bankShift } = this.range;
    return (Math.floor(offset / LINE_BYTES) % (this.banks >> bankShift)) << bankShift;
  }

  private lineFor(offset: number): number {
    const { firstWay, ways, bankShift } = this.range;
    const bank = this.bankFor(offset);
    const row = Math.floor(offset / (LINE_BYTES * (this.banks >> bankShift)));
    if (row < ways * SETS) return bank * ROWS + firstWay * SETS + row;
    this.registers.setField(L3CDERRST2, HIGH_LIMIT_ERROR[bank], 1);
    return PAST_THE_END;
  }
}
