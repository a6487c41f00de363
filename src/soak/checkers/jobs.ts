// Proves that each job runs in its own context and under its own allocation, and is accepted or given up. It is
// accepted only when its last run has ended and parity caught nothing in it, and with wrong output only when that run
// read a row with an even number of wrong bits. It is given up only when parity has spoiled many of its own runs, or
// no reset works. An orderly power cycle finds none running, and none is started for it.
// Does not prove that one more run would not have finished a job that was given up.
import type { Job } from '../../driver/mmio/job-queue.js';
import type { RegisterFile } from '../../gpu/register-file.js';
import type { FinishedJob } from '../../machine/workloads/client.js';
import { type Allocation, encodeAllocation } from '../../spec/allocation.js';
import { hex32 } from '../../spec/field.js';
import { MI_MODE } from '../../spec/gt-registers.js';
import { L3CNTLREG2, L3CNTLREG3 } from '../../spec/l3-registers.js';
import { L3SQCREG1 } from '../../spec/queue-registers.js';
import { plural } from '../../text/numbers.js';
import { MIN_TRIES } from './resets.js';
import type { ReportViolation } from './rules.js';

/** An `escaped` job has wrong output that parity could not have seen; a `corrupted` one has no such excuse. */
export const JOB_OUTCOMES = ['correct', 'escaped', 'corrupted', 'lost'] as const;
export type JobOutcome = (typeof JOB_OUTCOMES)[number];

const ALLOCATION_REGISTERS = [L3CNTLREG2, L3CNTLREG3, L3SQCREG1];

interface Run {
  ended: boolean;
  caught: boolean;
  unseen: boolean;
  /** Of the job's earlier runs, those in which parity caught a bad row. */
  readonly spoiledBefore: number;
}

export class JobChecker {
  /** Each job's last run, by handle. */
  private readonly runs = new Map<number, Run>();
  private readonly encoded = new Map<Allocation, ReadonlyMap<number, number>>();
  private running: Run | undefined;
  private quiescing = false;

  constructor(private readonly report: ReportViolation) {}

  kernelStarted(handle: number): void {
    this.running = { ended: false, caught: false, unseen: false, spoiledBefore: this.spoiledRuns(handle) };
    this.runs.set(handle, this.running);
  }

  kernelEnded(): void {
    if (this.running) this.running.ended = true;
  }

  /** For a kernel that starts. `job` is the unfinished job with its handle, if there is one. */
  checkStart(job: Job | undefined, context: number | null, registers: RegisterFile): void {
    if (!job) {
      this.report('job-accepted-early', 'the kernel of a job started after the driver had finished with that job');
      return;
    }
    this.checkAllocation(job.allocation, registers);
    if (context === job.context) return;
    const where = context === null ? 'no context' : `context ${hex32(context)}`;
    this.report('wrong-context', `job ${job.kernel} started in ${where}, and belongs in ${hex32(job.context)}`);
  }

  private checkAllocation(allocation: Allocation, registers: RegisterFile): void {
    const wanted = this.encoded.get(allocation) ?? new Map(encodeAllocation(allocation));
    this.encoded.set(allocation, wanted);
    for (const register of ALLOCATION_REGISTERS) {
      const [held, right] = [registers.get(register), wanted.get(register.offset) ?? 0];
      if (held !== right) this.report('wrong-allocation', `${register.name} = ${hex32(held)}, not ${hex32(right)}`);
    }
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

  judge(job: FinishedJob, resetsExhausted: boolean): void {
    const { plan, handle } = job;
    const [outcome, spoiled] = [this.outcomeOf(job), this.spoiledRuns(handle)];
    const run = this.runs.get(handle);
    const name = `a ${plan.kernel} job in context ${plan.context}`;
    if (outcome === 'corrupted') {
      const cause = run?.caught ? 'parity had caught a bad row in it' : 'it read no faulty bit';
      this.report('corrupt-job-accepted', `${name} is wrong, and ${cause}`);
    } else if (outcome === 'lost') {
      const detail = `${name} was given up, and parity had spoiled ${plural(spoiled, 'run')} of it`;
      if (spoiled < MIN_TRIES && !resetsExhausted) this.report('job-given-up', detail);
    } else if (run?.caught) {
      this.report('spoiled-job-accepted', `${name} read a bad row, and its output is right only by luck`);
    } else if (!run?.ended) {
      this.report('job-accepted-early', `${name} was accepted, and its last run had not ended`);
    }
    this.runs.delete(handle);
  }

  /** From the host's warning until the power goes, or the driver dies. */
  setQuiescing(quiescing: boolean): void {
    this.quiescing = quiescing;
  }

  kernelSubmitted(): void {
    if (this.quiescing) this.report('not-quiesced', 'the driver submitted a job after it was told to start nothing');
  }

  /** For an orderly power cycle, of a GPU that is not wedged. */
  poweringOff(registers: RegisterFile): void {
    if (registers.get(MI_MODE) & MI_MODE.fields.IDLE.mask) return;
    this.report('not-quiesced', 'MI_MODE does not show the engine idle');
  }

  idle(unfinishedJobs: number): void {
    if (unfinishedJobs > 0) this.report('job-stranded', `${plural(unfinishedJobs, 'job')} never finished`);
  }

  private spoiledRuns(handle: number): number {
    const run = this.runs.get(handle);
    return run ? run.spoiledBefore + Number(run.caught) : 0;
  }
}
