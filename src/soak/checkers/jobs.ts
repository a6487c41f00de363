// Proves that a job is accepted with wrong output only when its last run read a row with an even number of wrong bits
// and no row with an odd number, and that every job is accepted or given up.
// Does not prove that a job which was given up could not have been finished.

import type { FinishedJob } from '../../machine/workloads/client.js';
import { plural } from '../../text/numbers.js';
import type { ReportViolation } from './rules.js';

/** An `escaped` job has wrong output that parity could not have seen; a `corrupted` one has no such excuse. */
export const JOB_OUTCOMES = ['correct', 'escaped', 'corrupted', 'lost'] as const;
export type JobOutcome = (typeof JOB_OUTCOMES)[number];

interface Run {
  caught: boolean;
  unseen: boolean;
}

export class JobChecker {
  /** Each job's last run, by handle. */
  private readonly runs = new Map<number, Run>();
  private running: Run | undefined;

  constructor(private readonly report: ReportViolation) {}

  kernelStarted(handle: number): void {
    this.running = { caught: false, unseen: false };
    this.runs.set(handle, this.running);
  }

  /** A batch ends with its flush, so every read until the next kernel starts is this job's. */
  sensed(caught: boolean): void {
    if (this.running) this.running[caught ? 'caught' : 'unseen'] = true;
  }

  outcomeOf({ handle, outcome }: FinishedJob): JobOutcome {
    if (outcome !== 'corrupt') return outcome === 'correct' ? 'correct' : 'lost';
    const run = this.runs.get(handle);
    return run?.unseen && !run.caught ? 'escaped' : 'corrupted';
  }

  judge(job: FinishedJob): void {
    const { plan, handle } = job;
    if (this.outcomeOf(job) === 'corrupted') {
      const cause = this.runs.get(handle)?.caught ? 'parity had caught a bad row in it' : 'it read no faulty bit';
      this.report('corrupt-job-accepted', `a ${plan.kernel} job in context ${plan.context} is wrong, and ${cause}`);
    }
    this.runs.delete(handle);
  }

  idle(unfinishedJobs: number): void {
    if (unfinishedJobs > 0) this.report('job-stranded', `${plural(unfinishedJobs, 'job')} never finished`);
  }
}
