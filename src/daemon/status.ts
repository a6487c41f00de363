import type { Status } from '../history/status.js';
import type { JobCounts } from '../machine/machine.js';
import type { ScheduleStatus } from './schedules/schedules.js';

export interface DaemonStatus extends Status {
  readonly pid: number;
  /** Errors that wait for storage, and are not yet in the totals. */
  readonly pending: number;
  /** The simulated workload's jobs since the daemon started; null on a real card. */
  readonly jobs: JobCounts | null;
  readonly schedules: readonly ScheduleStatus[];
}
