import { hex32, type ResetDomain } from '../spec/field.js';
import type { RowAddress } from '../spec/geometry.js';
import { GDRST, MISCCPCTL } from '../spec/gt-registers.js';
import { L3CDERRST1 } from '../spec/l3-registers.js';
import { decodeLatch } from '../spec/parity.js';
import { type HoldsData, RemapChecks } from './checks/remaps.js';
import {
  type Advice,
  type AdviceRule,
  type Findings,
  LONGEST_UNGATED_NS,
  type Rule,
  type Violation,
} from './checks/rules.js';
import { SettingChecks } from './checks/settings.js';
import type { Clock, Timer } from './clock.js';
import type { RegisterFile } from './register-file.js';

export { ADVICE, type Advice, type AdviceRule, RULES, type Rule, type Violation } from './checks/rules.js';

/** Watches any driver, and names the rules that it breaks and the advice that it ignores. It changes nothing. */
export class Monitor implements Findings {
  /** Each is told of a finding as it happens. */
  onBreach: ((violation: Violation) => void) | undefined;
  onAdvice: ((advice: Advice) => void) | undefined;
  /** The first finding under each name since they were last taken. */
  private readonly broken = new Map<Rule, Violation>();
  private readonly ignored = new Map<AdviceRule, Advice>();
  private readonly remaps: RemapChecks;
  private readonly settings: SettingChecks;
  private readonly ungated: Timer;
  private resetOwed = false;
  /** Whether anything that `noteWork` judges has changed since it last did. */
  private changed = true;

  constructor(
    private readonly registers: RegisterFile,
    clock: Clock,
    holdsData: HoldsData,
  ) {
    const onChange = (): void => {
      this.changed = true;
    };
    this.remaps = new RemapChecks(registers, this, holdsData, onChange);
    this.settings = new SettingChecks(registers, this, onChange);
    this.ungated = clock.timer(() => this.report('dop-left-ungated', 'MISCCPCTL bit 0 is still clear'));
    registers.onWrite(MISCCPCTL, () => this.watchGating());
    registers.onWrite(L3CDERRST1, (written) => {
      this.changed = true;
      if (!(written & L3CDERRST1.fields.LCPRTYRPTEN.mask)) this.report('reporting-disabled', `wrote ${hex32(written)}`);
    });
  }

  report(rule: Rule, detail: string): void {
    if (!this.broken.has(rule)) this.broken.set(rule, { rule, detail });
    this.onBreach?.({ rule, detail });
  }

  advise(rule: AdviceRule, detail: string): void {
    if (!this.ignored.has(rule)) this.ignored.set(rule, { rule, detail });
    this.onAdvice?.({ rule, detail });
  }

  take(): Violation[] {
    this.watchGating();
    this.settings.judgePendingViolations();
    return this.takeFrom(this.broken);
  }

  takeAdvice(): Advice[] {
    this.remaps.judgeMoves();
    this.settings.judgePendingAdvice();
    return this.takeFrom(this.ignored);
  }

  noteError(error: RowAddress): void {
    this.resetOwed = true;
    // The reset that is under way will wipe it, perhaps before any driver can look.
    if (this.registers.get(GDRST) === 0) this.remaps.noteError(error);
  }

  noteReset(domain: ResetDomain): void {
    this.resetOwed = false;
    this.changed = true;
    this.remaps.noteReset(domain === 'power');
    this.watchGating();
  }

  noteRestore(): void {
    this.changed = true;
    this.remaps.noteRestore();
  }

  /** Work is any access to the L3, and any batch that neither loads nor stores a register, nor switches context. */
  noteWork(): void {
    if (this.changed) this.judgeWork();
  }

  /** A write flush is no work, but it is about to read dirty lines through the remaps as they now are. */
  noteFlush(): void {
    if (this.changed) this.remaps.judgeMoves();
  }

  private takeFrom<T>(findings: Map<string, T>): T[] {
    const taken = [...findings.values()];
    findings.clear();
    // Work that goes on in the same way is named anew.
    this.changed = true;
    return taken;
  }

  private judgeWork(): void {
    this.changed = false;
    this.settings.judgeWork();
    if (this.resetOwed && !decodeLatch(this.registers.get(L3CDERRST1))) {
      this.report('no-reset-after-error', 'the latch was cleared and work went on');
    }
    this.remaps.judgeWork();
  }

  private watchGating(): void {
    if (this.registers.field(MISCCPCTL, MISCCPCTL.fields.DOP_GATING)) this.ungated.stop();
    else if (!this.ungated.running) this.ungated.start(LONGEST_UNGATED_NS);
  }
}
