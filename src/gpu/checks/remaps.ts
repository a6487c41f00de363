// What the monitor checks of the remap registers (manual 7.2.2, 7.2.4 and 7.3.2).
import { hex32 } from '../../spec/field.js';
import {
  describeRow,
  MAX_BANKS,
  type RowAddress,
  SPARES,
  SUBBANKS,
  type Subbank,
  subbanksOf,
} from '../../spec/geometry.js';
import { REMAP_REGISTERS, remapRegister } from '../../spec/l3-registers.js';
import { decodeRemap, encodeRemap } from '../../spec/parity.js';
import type { RegisterFile } from '../register-file.js';
import type { Findings } from './rules.js';

/** Whether a row of a bank is part of a cached line, or of URB or SLM data. */
export type HoldsData = (bank: number, row: number) => boolean;

/** A row that failed in its own place, and has had no spare since. */
interface Unrepaired {
  readonly error: RowAddress;
  /** It was already unrepaired when it failed. */
  readonly again: boolean;
  /** A reset has followed, so the remap is due. */
  due: boolean;
  /** Software has written the register since, so leaving the row out was its choice. */
  declined: boolean;
}

/** Follows one remap register. It cannot see a driver's counts, so it never says which rows deserve the spares. */
class SubbankCheck {
  /** What software last wrote, less the row numbers of unused spares. */
  private intended = 0;
  /** The register's value when it last changed. */
  private held = 0;
  /** Its value when the data array was last used. A row that moves and comes back before the next use loses nothing. */
  private heldAtLastUse = 0;
  private unrepaired: Unrepaired | null = null;
  private readonly spareFailed = [false, false];

  constructor(
    private readonly place: Subbank,
    private readonly findings: Findings,
    private readonly holdsData: HoldsData,
  ) {}

  noteWrite(value: number): void {
    if (this.unrepaired) this.unrepaired.declined = true;
    this.noteValue(value);
    if (value === 0 && this.intended === 0) return;
    const slots = decodeRemap(value);
    this.intended = encodeRemap(slots);
    if (slots[0] !== null && slots[0] === slots[1]) {
      this.findings.report('duplicate-remap', `${this.name} names row ${slots[0]} twice`);
    }
  }

  noteValue(value: number): void {
    this.held = value;
    if (this.unrepaired && decodeRemap(value).includes(this.unrepaired.error.row)) this.unrepaired = null;
  }

  noteError(error: RowAddress): void {
    const spare = decodeRemap(this.held).indexOf(error.row);
    const again = this.unrepaired?.error.row === error.row && this.unrepaired.due;
    if (spare >= 0) this.spareFailed[spare] = true;
    else this.unrepaired = { error, again, due: false, declined: false };
  }

  /** A loss of power can take an error before any driver has stored it. */
  noteReset(power: boolean): void {
    this.held = 0;
    this.heldAtLastUse = 0;
    if (power && !this.unrepaired?.due) this.unrepaired = null;
    if (this.unrepaired) this.unrepaired.due = true;
  }

  judgeWork(): void {
    const { held, intended, unrepaired } = this;
    if (intended !== 0 && held !== intended && encodeRemap(decodeRemap(held)) !== intended) {
      this.findings.report('remap-not-restored', `${this.name} holds ${hex32(held)}, not ${hex32(intended)}`);
    } else if (unrepaired?.due) {
      this.judgeUnrepaired(unrepaired);
    }
    this.judgeMove();
  }

  judgeMove(): void {
    if (this.held === this.heldAtLastUse) return;
    const [before, after] = [decodeRemap(this.heldAtLastUse), decodeRemap(this.held)];
    this.heldAtLastUse = this.held;
    for (let index = 0; index < 2 * SPARES; index++) {
      const row = index < SPARES ? before[index] : after[index - SPARES];
      if (row === null || before.indexOf(row) === after.indexOf(row) || !this.holdsData(this.place.bank, row)) continue;
      this.findings.advise('remap-under-data', `${describeRow({ ...this.place, row })} lost its data`);
      return;
    }
  }

  private get name(): string {
    return remapRegister(this.place).name;
  }

  /** A driver may have forgotten the row, or retired a spare on an earlier GPU. Neither explains all of this twice. */
  private judgeUnrepaired({ error, again, declined }: Unrepaired): void {
    const usable = decodeRemap(this.held).map((row, spare) => row === null && !this.spareFailed[spare]);
    if (!usable.includes(true)) return;
    const detail = `${describeRow(error)} failed${again ? ' again' : ''}, and ${this.name} holds ${hex32(this.held)}`;
    if (!usable.includes(false) && (again || !declined)) this.findings.report('remap-not-programmed', detail);
    else this.findings.advise('spare-left-unused', detail);
  }
}

export class RemapChecks {
  private readonly checks: readonly SubbankCheck[];

  constructor(
    private readonly registers: RegisterFile,
    findings: Findings,
    holdsData: HoldsData,
    onChange: () => void,
  ) {
    this.checks = subbanksOf(MAX_BANKS).map((place) => {
      const register = remapRegister(place);
      const check = new SubbankCheck(place, findings, holdsData);
      registers.onWrite(register, (written) => {
        check.noteWrite((written & register.masks.rw) >>> 0);
        onChange();
      });
      return check;
    });
  }

  noteError(error: RowAddress): void {
    this.checks[error.bank * SUBBANKS + error.subbank].noteError(error);
  }

  noteReset(power: boolean): void {
    for (const check of this.checks) check.noteReset(power);
  }

  noteRestore(): void {
    const { checks, registers } = this;
    for (let index = 0; index < checks.length; index++) checks[index].noteValue(registers.get(REMAP_REGISTERS[index]));
  }

  judgeWork(): void {
    for (const check of this.checks) check.judgeWork();
  }

  judgeMoves(): void {
    for (const check of this.checks) check.judgeMove();
  }
}
