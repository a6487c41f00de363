import { decodeAllocation, whyIllegal } from '../spec/allocation.js';
import { hex32, type Register } from '../spec/field.js';
import { MISCCPCTL } from '../spec/gt-registers.js';
import { L3CDERRST1, L3CNTLREG2, L3CNTLREG3, REMAP_REGISTERS } from '../spec/l3-registers.js';
import { decodeLatch, decodeRemap, encodeRemap } from '../spec/parity.js';
import { QUEUE_REGISTERS, whyReserved } from '../spec/queue-settings.js';
import type { Clock, Timer } from './clock.js';
import type { RegisterFile } from './register-file.js';

/** Long enough for any recovery, two timed-out resets included (assumed). */
const LONGEST_UNGATED_NS = 50e6;

export const RULES = {
  'dop-gated-access': 'MMIO reached the error latch or a remap register while the DOP clock was gated',
  'dop-left-ungated': `DOP clock gating stayed off for ${LONGEST_UNGATED_NS / 1e6} ms`,
  'reporting-disabled': 'a write to L3CDERRST1 switched parity reporting off',
  'duplicate-remap': 'both spares of a sub-bank were given to one row',
  'no-reset-after-error': 'work ran after an error had been cleared, with no reset since the error',
  'remap-not-restored': 'work ran after a reset or an old context had undone a remap, before its register was written',
  'illegal-allocation': 'the ways are over-committed, or the pools exclude each other',
  'allocation-without-flush': 'the ways or the hash changed while the cache held lines',
  'uncached-bit-missing': 'a stream with no ways was used without its convert-to-uncached bit',
  'no-such-slm': 'SLM was used while SLM mode was off, or past its end',
  'slm-atomic-lanes': 'an SLM atomic did not have exactly one valid lane',
  'reserved-encoding': 'a field was given a value that the manual reserves',
} as const;

export type Rule = keyof typeof RULES;

export interface Violation {
  readonly rule: Rule;
  readonly detail: string;
}

/** Watches any driver and names the rules that it breaks. It changes nothing. */
export class Monitor {
  /** Told of each breach as it happens. */
  onBreach: ((violation: Violation) => void) | undefined;
  /** The first breach of each rule since the last `take`. */
  private readonly broken = new Map<Rule, Violation>();
  private readonly ungated: Timer;
  /** What software last wrote to each remap register. */
  private readonly intended = new Map<Register, number>();
  private resetOwed = false;
  /** Whether anything that `noteWork` judges has changed since it last did. */
  private changed = false;
  /** Setting an allocation takes several writes, so it waits to be judged until work runs or `take` is called. */
  private allocationPending = false;

  constructor(
    private readonly registers: RegisterFile,
    clock: Clock,
  ) {
    this.ungated = clock.timer(() => this.report('dop-left-ungated', 'MISCCPCTL bit 0 is still clear'));
    registers.onWrite(MISCCPCTL, () => this.watchGating());
    registers.onWrite(L3CDERRST1, (written) => {
      this.changed = true;
      if (!(written & L3CDERRST1.fields.LCPRTYRPTEN.mask)) this.report('reporting-disabled', `wrote ${hex32(written)}`);
    });
    for (const register of REMAP_REGISTERS) {
      registers.onWrite(register, (written) => {
        const slots = decodeRemap(written);
        this.intended.set(register, encodeRemap(slots));
        if (slots[0] !== null && slots[0] === slots[1])
          this.report('duplicate-remap', `${register.name} names row ${slots[0]} twice`);
      });
    }
    for (const register of [L3CNTLREG2, L3CNTLREG3]) {
      registers.onWrite(register, () => {
        this.changed = true;
        this.allocationPending = true;
      });
    }
    for (const register of QUEUE_REGISTERS) {
      registers.onWrite(register, (written) => {
        const reserved = whyReserved(register, written);
        if (reserved) this.report('reserved-encoding', reserved);
      });
    }
  }

  report(rule: Rule, detail: string): void {
    if (!this.broken.has(rule)) this.broken.set(rule, { rule, detail });
    this.onBreach?.({ rule, detail });
  }

  take(): Violation[] {
    if (this.allocationPending) this.judgeAllocation();
    const violations = [...this.broken.values()];
    this.broken.clear();
    // Work or time that goes on in breach of a rule breaks it anew.
    this.changed = true;
    this.watchGating();
    return violations;
  }

  noteError(): void {
    this.resetOwed = true;
  }

  noteReset(): void {
    this.resetOwed = false;
    this.changed = true;
    this.watchGating();
  }

  noteRestore(): void {
    this.changed = true;
  }

  /** Work is any access to the L3, and any batch that neither loads nor stores a register, nor switches context. */
  noteWork(): void {
    if (this.changed) this.judgeWork();
  }

  private judgeWork(): void {
    this.changed = false;
    this.judgeAllocation();
    if (this.resetOwed && !decodeLatch(this.registers.get(L3CDERRST1))) {
      this.report('no-reset-after-error', 'the latch was cleared and work went on');
    }
    for (const [register, intended] of this.intended) {
      const held = this.registers.get(register);
      if (intended === 0 || encodeRemap(decodeRemap(held)) === intended) continue;
      this.report('remap-not-restored', `${register.name} holds ${hex32(held)}, not ${hex32(intended)}`);
    }
  }

  private judgeAllocation(): void {
    this.allocationPending = false;
    const illegal = whyIllegal(decodeAllocation((register) => this.registers.get(register)));
    if (illegal) this.report('illegal-allocation', illegal);
  }

  private watchGating(): void {
    if (this.registers.field(MISCCPCTL, MISCCPCTL.fields.DOP_GATING)) this.ungated.stop();
    else if (!this.ungated.running) this.ungated.start(LONGEST_UNGATED_NS);
  }
}
