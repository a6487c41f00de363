// What the monitor checks of the allocation and the tuning registers (manual chapters 3 and 8).
import {
  type Allocation,
  decodeAllocation,
  lowBandwidthUnits,
  POOLS,
  poolOf,
  SLM_UNITS,
  UNCACHED_FIELD,
  whyIllegal,
} from '../../spec/allocation.js';
import { STREAMS } from '../../spec/clients.js';
import { extract, hex32 } from '../../spec/field.js';
import { GTIER, INTERRUPT, RENDER_IMR } from '../../spec/gt-registers.js';
import { GARBCNTLREG, L3CNTLREG2, L3CNTLREG3 } from '../../spec/l3-registers.js';
import { L3CNTLREG1, L3SQCREG1 } from '../../spec/queue-registers.js';
import { QUEUE_REGISTERS, whyReserved } from '../../spec/queue-settings.js';
import { hasWorkaround } from '../../spec/workaround.js';
import { type Layout, layoutIn } from '../l3/layout.js';
import type { RegisterFile } from '../register-file.js';
import type { Findings } from './rules.js';

const { L3OP1DIS, L3AGDIS } = L3CNTLREG1.fields;

export class SettingChecks {
  /** Setting an allocation takes several writes, so each kind of finding waits until work runs or it is asked for. */
  private violationsPending = false;
  private advicePending = false;
  /** Whether the allocation has been found sound since it was last written. */
  private allocationSound = true;
  private readonly sound = new WeakSet<Layout>();

  constructor(
    private readonly registers: RegisterFile,
    private readonly findings: Findings,
    onChange: () => void,
  ) {
    for (const register of [L3SQCREG1, L3CNTLREG2, L3CNTLREG3]) {
      registers.onWrite(register, () => {
        this.violationsPending = true;
        this.advicePending = true;
        this.allocationSound = false;
        onChange();
      });
    }
    for (const register of [L3CNTLREG1, RENDER_IMR, GTIER]) registers.onWrite(register, onChange);
    for (const register of QUEUE_REGISTERS) {
      registers.onWrite(register, (written) => {
        const reserved = whyReserved(register, written);
        if (reserved) findings.report('reserved-encoding', reserved);
      });
    }
    registers.onWrite(GARBCNTLREG, (written) => {
      const reserved = whyReserved(GARBCNTLREG, written);
      if (reserved) findings.advise('invalid-arbiter-order', reserved);
    });
    registers.onWrite(L3CNTLREG1, (written) => {
      if (extract(L3OP1DIS, written) && !extract(L3AGDIS, written)) {
        findings.advise('ageing-without-op1', `wrote ${hex32(written)} to L3CNTLREG1`);
      }
    });
  }

  judgeWork(): void {
    const { registers, findings } = this;
    if (!this.allocationSound) this.judgeAllocation();
    const tuning = registers.get(L3CNTLREG1);
    if (!hasWorkaround(tuning)) findings.advise('workaround-missing', `L3CNTLREG1 holds ${hex32(tuning)}`);
    if (registers.get(GTIER) & registers.get(RENDER_IMR) & INTERRUPT.parity) {
      findings.advise('parity-masked', 'bit 5 is set in GTIER, and in RENDER_IMR too');
    }
  }

  judgePendingViolations(): void {
    if (this.violationsPending) this.reportIllegal(this.allocation);
    this.violationsPending = false;
  }

  judgePendingAdvice(): void {
    if (this.advicePending && !whyIllegal(this.allocation)) this.adviseOn(this.allocation);
    this.advicePending = false;
  }

  private get allocation(): Allocation {
    return decodeAllocation((register) => this.registers.get(register));
  }

  private judgeAllocation(): void {
    this.violationsPending = false;
    this.advicePending = false;
    const layout = layoutIn(this.registers);
    this.allocationSound = this.sound.has(layout);
    if (this.allocationSound) return;
    const { allocation } = this;
    this.allocationSound = !this.reportIllegal(allocation) && !this.adviseOn(allocation);
    if (this.allocationSound) this.sound.add(layout);
  }

  /** Says whether it is illegal. */
  private reportIllegal(allocation: Allocation): boolean {
    const illegal = whyIllegal(allocation);
    if (illegal) this.findings.report('illegal-allocation', illegal);
    return illegal !== null;
  }

  /** Says whether there was any advice. */
  private adviseOn(allocation: Allocation): boolean {
    const { registers, findings } = this;
    const { slm, ways } = allocation;
    // With no ways of its own, DC may have its bit either way: 8.1.3 asks for both.
    const wasted = STREAMS.find(
      (stream) =>
        registers.field(L3SQCREG1, UNCACHED_FIELD[stream]) && (stream === 'dc' ? ways.dc : poolOf(allocation, stream)),
    );
    const uneven = POOLS.find((pool) => pool !== 'urb' && ways[pool] & (ways[pool] - 1));
    const unused = slm ? SLM_UNITS - lowBandwidthUnits(allocation) : 0;
    if (wasted) findings.advise('uncached-with-ways', `${wasted} has ways, and ${UNCACHED_FIELD[wasted].name} is set`);
    if (uneven) findings.advise('uneven-pool', `the ${uneven} pool has ${ways[uneven]} ways`);
    if (unused)
      findings.advise(
        'low-bandwidth-unused',
        `the low-bandwidth pools have ${SLM_UNITS - unused} of their ${SLM_UNITS} ways`,
      );
    return Boolean(wasted || uneven || unused);
  }
}
