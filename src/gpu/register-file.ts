import { extract, type Field, place, type Register, type ResetDomain } from '../spec/field.js';
import { REGISTERS } from '../spec/registers.js';

/** Runs after software has written a register. `before` is what the register held. */
type WriteEffect = (written: number, before: number) => void;

const NO_REGISTER = -1;
/** Each offset's index in `REGISTERS`. Every access looks one up, and a table is much quicker than a map. */
const INDEX = new Int16Array(Math.max(...REGISTERS.map(({ offset }) => offset)) + 1).fill(NO_REGISTER);
for (const [index, { offset }] of REGISTERS.entries()) INDEX[offset] = index;

/** Every register's value. Hardware blocks use `get` and `set`; software's writes go through `write`. */
export class RegisterFile {
  private readonly values = Uint32Array.from(REGISTERS, ({ initial }) => initial);
  private readonly effects: readonly WriteEffect[][] = REGISTERS.map(() => []);

  get(register: Register): number {
    return this.values[INDEX[register.offset]];
  }

  set(register: Register, value: number): void {
    this.values[INDEX[register.offset]] = value;
  }

  field(register: Register, field: Field): number {
    return extract(field, this.get(register));
  }

  setField(register: Register, field: Field, content: number): void {
    this.set(register, (this.get(register) & ~field.mask) | place(field, content));
  }

  onWrite(register: Register, effect: WriteEffect): void {
    this.effects[INDEX[register.offset]].push(effect);
  }

  /** An offset with no register reads as zero. */
  read(offset: number): number {
    const index = INDEX[offset] ?? NO_REGISTER;
    return index === NO_REGISTER ? 0 : this.values[index];
  }

  /** The one place where access rules apply. A write to an offset with no register is dropped. */
  write(offset: number, written: number): void {
    const index = INDEX[offset] ?? NO_REGISTER;
    if (index === NO_REGISTER) return;
    const { rw, w1c, w1s } = REGISTERS[index].masks;
    const before = this.values[index];
    this.values[index] = (before & ~rw & ~(written & w1c)) | (written & (rw | w1s));
    for (const effect of this.effects[index]) effect(written, before);
  }

  restoreDefaults(domain: ResetDomain): void {
    for (let index = 0; index < REGISTERS.length; index++) {
      if (domain === 'power' || REGISTERS[index].domain === domain) this.values[index] = REGISTERS[index].initial;
    }
  }
}
