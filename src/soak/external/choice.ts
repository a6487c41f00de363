// Which driver a run has: one of ours by name, or a program.
import type { DriverChoice } from '../campaign.js';
import type { Rule } from '../checkers/rules.js';
import { DRIVERS, type DriverEntry } from '../drivers/drivers.js';
import type { Findings, Violation } from '../findings.js';
import { outsideDriver } from './driver.js';
import { NO_SUCH_PROGRAM, Program, type ProgramOptions } from './program.js';

const SLOW_TO_FIND: readonly Rule[] = ['driver-hung', 'driver-flooded'];

export type ProgramSettings = Omit<ProgramOptions, 'command'>;

/** A fresh one for each device. */
export function entryFor({ driver, driverCommand = '' }: DriverChoice, settings: ProgramSettings): DriverEntry {
  if (driver !== 'outside') return DRIVERS[driver];
  let program: Program | undefined;
  let report: string[] = [];
  const keepReport = (): void => {
    if (report.length === 0) report = program?.ended?.report ?? [];
  };
  const start = (): Program => {
    keepReport();
    program = new Program({ ...settings, command: driverCommand });
    return program;
  };
  const finish = (findings: Findings): Findings => {
    if (!program) return findings;
    if (!findings.violations.some(endsCampaign) && !settings.stopped?.()) program.close();
    const stderr = program.kill().lastLines;
    keepReport();
    const violations = findings.violations.map((one) => (stderr.length > 0 ? { ...one, stderr } : one));
    const shown = violations.length > 0 && report[0] === stderr[0];
    return { ...findings, violations, ...(report.length > 0 && !shown && { sanitizerReport: report }) };
  };
  return { ...outsideDriver(start), finish };
}

export function neverStarted({ rule, detail }: Violation): boolean {
  return rule === 'driver-exited' && detail.startsWith(NO_SUCH_PROGRAM);
}

/** Every further device would wait out the same limit, and tell nothing new. */
export function endsCampaign(violation: Violation): boolean {
  return SLOW_TO_FIND.includes(violation.rule) || neverStarted(violation);
}
