import { extract, type Field, place, type Register, type ResetDomain } from '../spec/field.js';
import { REGISTERS } from '../spec/registers.js';

/** Runs after software has written a register. `before` is what the register held. */
type WriteEffect = (written: number, before: number) => void;

interface Cell {
  value: number;
  readonly register: Register;
  readonly effects: WriteEffect[];
}

/** Every register's value. Hardware blocks use `get` and `set`; software's writes go through `write`. */
export class RegisterFile {
  private readonly cells = new Map<number, Cell>(
    REGISTERS.map((register) => [register.offset, { value: register.initial, register, effects: [] }]),
  );

  get(register: Register): number {
    return this.cell(register).value;
  }

  set(register: Register, value: number): void {
    this.cell(register).value = value >>> 0;
  }

  field(register: Register, field: Field): number {
    return extract(field, this.get(register));
  }

  setField(register: Register, field: Field, content: number): void {
    this.set(register, (this.get(register) & ~field.mask) | place(field, content));
  }

  onWrite(register: Register, effect: WriteEffect): void {
    this.cell(register).effects.push(effect);
  }

  /** An offset with no register reads as zero. */
  read(offset: number): number {
    return this.cells.get(offset)?.value ?? 0;
  }

  /** The one place where access rules apply. A write to an offset with no register is dropped. */
  write(offset: number, written: number): void {
    const cell = this.cells.get(offset);
    if (!cell) return;
    const { rw, w1c, w1s } = cell.register.masks;
    const before = cell.value;
    cell.value = ((before & ~rw & ~(written & w1c)) | (written & (rw | w1s))) >>> 0;
    for (const effect of cell.effects) effect(written, before);
  }

  restoreDefaults(domain: ResetDomain): void {
    for (const cell of this.cells.values()) {
      if (domain === 'power' || cell.register.domain === domain) cell.value = cell.register.initial;
    }
  }

  private cell(register: Register): Cell {
    return this.cells.get(register.offset) as Cell;
  }
}
