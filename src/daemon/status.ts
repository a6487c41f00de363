import type { Reasons } from '../history/health.js';
import type { Status } from '../history/queries/status.js';
import { describeTotals } from '../history/queries/status.js';
import type { JobCounts } from '../machine/machine.js';
import { plural } from '../text/numbers.js';
import type { ScheduleStatus } from './schedules/schedules.js';
import type { SiliconStatus } from './silicon.js';

export interface DaemonStatus extends Status {
  readonly pid: number;
  /** Errors that wait for storage, and are not yet in the totals. */
  readonly pending: number;
  /** The simulated workload's jobs since the daemon started; null on a real card. */
  readonly jobs: JobCounts | null;
  /** The planted defects, and the faults that arrive by themselves; null on a real card. */
  readonly silicon: SiliconStatus | null;
  readonly schedules: readonly ScheduleStatus[];
  /** Schedules and hooks that do not work. They need an operator, and have no bearing on the health. */
  readonly warnings: readonly string[];
}

/** `pid` is null when no daemon answers for the device. */
export type Report = DaemonStatus | (Status & { readonly pid: null; readonly warnings?: readonly string[] });

/** As much of the status as a monitor needs, which any local user may read. */
export interface Vitals
  extends Pick<
    Report,
    | 'device'
    | 'health'
    | 'reasons'
    | 'acknowledgedReasons'
    | 'errors'
    | 'unacknowledged'
    | 'resets'
    | 'sparesLeft'
    | 'pid'
  > {
  readonly warnings: readonly string[];
  readonly totals: string;
}

export function vitalsOf(report: Report): Vitals {
  const { device, health, reasons, warnings = [], errors, unacknowledged, resets, sparesLeft, pid } = report;
  const [totals, acknowledgedReasons = []] = [describeTotals(report), report.acknowledgedReasons];
  return {
    device,
    health,
    reasons,
    acknowledgedReasons,
    warnings,
    errors,
    unacknowledged,
    resets,
    sparesLeft,
    totals,
    pid,
  };
}

export function describeStatus(status: Status): string {
  const acknowledged = listReasons({ reasons: [], acknowledgedReasons: status.acknowledgedReasons });
  return [`${status.device} is ${status.health}, with ${describeTotals(status)}`, ...acknowledged].join('; ');
}

/** The health in a few words, for a table of devices. */
export function describeHealth({
  health,
  acknowledgedReasons = [],
}: Pick<Reasons, 'acknowledgedReasons'> & { readonly health: string }): string {
  const { length } = acknowledgedReasons;
  return health === 'failing' || length === 0 ? health : `${health}, with ${plural(length, 'acknowledged fault')}`;
}

/** All that is wrong. A daemon that has not been restarted since an upgrade sends no acknowledged reasons. */
export function listReasons({ reasons, acknowledgedReasons = [] }: Reasons): string[] {
  return [...reasons, ...acknowledgedReasons.map((reason) => `acknowledged: ${reason}`)];
}

/** The history knows which remaps were written. That a real card still has them, only its daemon can tell. */
export function remapCaveat({ backend, health }: Status): string {
  return backend === 'i915' && health === 'repaired' ? ', so the remaps may not be applied' : '';
}
