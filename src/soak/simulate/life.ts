// One device's life under one policy: the soak's machine and episodes, with patrols between them and no checkers.
import { GraphicsMemory } from '../../gpu/graphics-memory.js';
import { loadCounts } from '../../history/counts.js';
import type { Store } from '../../history/store/store.js';
import { Machine } from '../../machine/machine.js';
import type { Policy } from '../../repair/policy.js';
import { Ranking } from '../../repair/ranking.js';
import type { Fault } from '../../spec/faults.js';
import { ROWS, SUBBANKS } from '../../spec/geometry.js';
import { ADDRESS_BITS } from '../device-run.js';
import { EpisodeRunner, type EpisodeWatcher } from '../episode-runner.js';
import type { FaultSchedule } from '../fault-schedule.js';
import { checkpointsOf, type Study } from './study.js';
import { resetsWouldStop, rowThatMeets } from './survival.js';

/** What became of some devices under one policy. Every number is a sum over them. */
export interface Outcome {
  readonly faults: number;
  readonly errors: number;
  readonly resets: number;
  readonly jobs: number;
  readonly jobsLost: number;
  readonly jobsCorrupt: number;
  /** At each of the study's checkpoints. */
  readonly survivors: readonly number[];
}

/** Where a history is kept, in place of memory. */
export interface Recording {
  readonly store: Store;
  /** When the life ends, in milliseconds since 1970. */
  readonly endMs: number;
}

export class Life implements Partial<EpisodeWatcher> {
  readonly machine: Machine;
  private readonly runner: EpisodeRunner;
  /** The faults that are in the silicon now. */
  private readonly present = new Set<Fault>();
  private readonly checkpoints: number[];
  private readonly survivors: number[] = [];
  private nextPatrolMs: number;
  private faults = 0;
  private resets = 0;
  onKernel: (() => void) | undefined;

  constructor(
    private readonly study: Study,
    private readonly schedule: FaultSchedule,
    private readonly policy: Policy,
    private readonly recording?: Recording,
  ) {
    const { sku, programBy, gpuSeed } = schedule;
    const leftMs = (): number => Math.max(study.durationMs - this.machine.gpu.clock.now / 1e6, 0);
    this.machine = new Machine({
      ...{ sku, programBy, seed: gpuSeed, policy, memory: new GraphicsMemory(ADDRESS_BITS), startDriver: false },
      ...(recording && { store: recording.store, calendar: () => recording.endMs - leftMs() }),
      probe: {
        kernelStarted: () => this.onKernel?.(),
        erased: (fault) => this.present.delete(fault),
        wiping: () => this.resets++,
      },
    });
    this.runner = new EpisodeRunner(this.machine, this, undefined);
    this.checkpoints = checkpointsOf(study);
    this.nextPatrolMs = study.patrolMs ?? Number.POSITIVE_INFINITY;
  }

  /** Gives null if it was stopped before its end. */
  live(stopped: () => boolean = () => false): Outcome | null {
    const { machine, runner, survivors } = this;
    try {
      runner.start();
      for (const episode of this.schedule.episodes) {
        this.passTime(episode.atMs);
        if (stopped()) return null;
        runner.run(episode);
      }
      this.passTime(this.study.durationMs);
      const { correct, corrupt, failed } = machine.jobs;
      const { errors } = machine.ledger.counts;
      const jobs = { jobs: correct + corrupt + failed, jobsLost: failed, jobsCorrupt: corrupt };
      return { faults: this.faults, errors, resets: this.resets, ...jobs, survivors };
    } finally {
      if (!this.recording) machine.store.database.close();
    }
  }

  planting(fault: Fault): void {
    this.faults++;
    this.present.add(fault);
  }

  private passTime(untilMs: number): void {
    const { checkpoints, survivors } = this;
    while (checkpoints[survivors.length] <= untilMs) {
      this.patrolUntil(checkpoints[survivors.length]);
      survivors.push(Number(this.survives()));
    }
    this.patrolUntil(untilMs);
  }

  /** A row with no fault cannot fail its test, so only the others are read. With none, whole patrols are skipped. */
  private patrolUntil(untilMs: number): void {
    const { machine, runner } = this;
    const everyMs = this.study.patrolMs ?? 0;
    for (; this.nextPatrolMs <= untilMs; this.nextPatrolMs += everyMs) {
      const met = [...this.present].flatMap(
        (fault) => rowThatMeets(fault, machine.ledger.slots({ slice: 0, ...fault })) ?? [],
      );
      if (met.length === 0) this.nextPatrolMs = untilMs - (untilMs % everyMs);
      else machine.advance(Math.max(this.nextPatrolMs * 1e6 - machine.gpu.clock.now, 0));
      const rows = new Map(met.map((each) => [(each.bank * SUBBANKS + each.subbank) * ROWS + each.row, each]));
      for (const [, address] of [...rows].sort(([a], [b]) => a - b)) runner.test(address);
    }
  }

  private survives(): boolean {
    const { gpu, store } = this.machine;
    const defects = gpu.array.defects();
    if (defects.length === 0) return true;
    return resetsWouldStop(new Ranking(loadCounts(store.database, store.device), this.policy), defects, gpu.banks);
  }
}
