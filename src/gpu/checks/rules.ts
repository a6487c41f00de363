// What the monitor can name.

/** Long enough for any recovery, two timed-out resets included (assumed). */
export const LONGEST_UNGATED_NS = 50e6;

export const RULES = {
  'dop-gated-access': 'MMIO reached the error latch or a remap register while the DOP clock was gated',
  'dop-left-ungated': `DOP clock gating stayed off for ${LONGEST_UNGATED_NS / 1e6} ms`,
  'reporting-disabled': 'a write to L3CDERRST1 switched parity reporting off',
  'duplicate-remap': 'both spares of a sub-bank were given to one row',
  'no-reset-after-error': 'work ran after an error had been cleared, with no reset since the error',
  'remap-not-programmed': 'work ran after an error and its reset, and the row was given neither of its two free spares',
  'remap-not-restored': 'work ran after a reset or an old context had undone a remap, before its register was written',
  'illegal-allocation': 'the ways are over-committed, or the pools exclude each other',
  'allocation-without-flush': 'the ways or the hash changed while the cache held lines',
  'uncached-bit-missing': 'a stream with no ways was used without its convert-to-uncached bit',
  'no-such-slm': 'SLM was used while SLM mode was off, or past its end',
  'slm-atomic-lanes': 'an SLM atomic did not have exactly one valid lane',
  'reserved-encoding': 'a field was given a value that the manual reserves',
} as const;

/** What is legal but unwise. */
export const ADVICE = {
  'workaround-missing': 'work ran without the workaround values in L3CNTLREG1',
  'parity-masked': 'work ran while the parity interrupt was enabled, and masked in the render engine',
  'spare-left-unused': 'work ran while a row that had failed had no spare, and one that never failed was free',
  'remap-under-data': 'a row gained, lost or changed its spare while it held data',
  'uncached-with-ways': 'a stream that has ways was converted to uncached',
  'uneven-pool': "a cached pool's ways are no power of two, so its replacement is uneven",
  'low-bandwidth-unused': 'in SLM mode, the low-bandwidth pools leave some of their ways unused',
  'invalid-arbiter-order': 'APORM or APORSH was given a value that is no order, so the default applies',
  'ageing-without-op1': 'L3OP1DIS was set while ageing was on',
} as const;

export type Rule = keyof typeof RULES;
export type AdviceRule = keyof typeof ADVICE;

interface Remark<Name> {
  readonly rule: Name;
  readonly detail: string;
}

export type Violation = Remark<Rule>;
export type Advice = Remark<AdviceRule>;

/** Where a check sends what it finds. */
export interface Findings {
  report(rule: Rule, detail: string): void;
  advise(rule: AdviceRule, detail: string): void;
}
