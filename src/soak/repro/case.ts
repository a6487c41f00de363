// One device's life, written out in full so that it can be cut down, stored and run again.
import { isDeepStrictEqual } from 'node:util';
import type { Campaign, DriverChoice } from '../campaign.js';
import type { Rule } from '../checkers/rules.js';
import { runSchedule } from '../device-run.js';
import { entryFor, type ProgramSettings } from '../external/choice.js';
import { calmEpisode, type Episode, type FaultSchedule, scheduleFor } from '../fault-schedule.js';
import type { Findings, Violation } from '../findings.js';
import type { Listener } from '../trace.js';

export type Device = Pick<FaultSchedule, 'sku' | 'timed' | 'programBy' | 'gpuSeed'>;

export interface Case extends DriverChoice {
  /** The one that it was found to break. */
  readonly rule?: Rule;
  readonly device: Device;
  readonly episodes: readonly Episode[];
}

export const PLAIN_DEVICE: Device = { sku: 'gt2', timed: false, programBy: 'mmio', gpuSeed: 0 };
/** Between episodes whose times do not matter. */
export const PLAIN_GAP_MS = 1000;

/** A case, and how it breaks a rule. */
export interface Failure {
  readonly subject: Case;
  readonly violation: Violation;
}

/** The device's life, up to its violation. */
export function caseOf(campaign: Campaign, { rule, device, atMs }: Violation): Case {
  const { sku, timed, programBy, gpuSeed, ...schedule } = scheduleFor(campaign, device);
  const episodes: Episode[] = [];
  for (const episode of schedule.episodes) {
    if (episode.atMs > atMs) break;
    episodes.push(episode);
  }
  const { driver, driverCommand, driverTimeoutMs } = campaign;
  return { rule, driver, driverCommand, driverTimeoutMs, device: { sku, timed, programBy, gpuSeed }, episodes };
}

export function runCase(subject: Case, settings: ProgramSettings, listener?: Listener): Findings {
  const { device, episodes } = subject;
  const durationMs = (episodes.at(-1)?.atMs ?? 0) + PLAIN_GAP_MS;
  return runSchedule({ ...device, durationMs, episodes }, entryFor(subject, settings), { listener });
}

export interface Size {
  readonly faults: number;
  readonly jobs: number;
  readonly mishaps: number;
}

/** What `--repro` wrote. */
export interface SavedCase extends Size {
  readonly file: string;
  readonly rule: Rule;
  /** The driver fails only sometimes, so the case is as it was found. */
  readonly flaky?: true;
}

export function sizeOf({ episodes }: Case): Size {
  const total = (count: (episode: Episode) => number): number => episodes.reduce((sum, one) => sum + count(one), 0);
  return {
    faults: total(({ faults }) => faults.length),
    jobs: total(({ jobs }) => jobs.length),
    mishaps: total(mishapsIn),
  };
}

function mishapsIn({ atMs, jobs, faults, provoked, crashPoints, stalls, quirks, ...others }: Episode): number {
  const calm = calmEpisode(atMs);
  const unusual = <Part extends object>(part: Part, usual: Part): number =>
    (Object.keys(part) as (keyof Part)[]).filter((key) => !isDeepStrictEqual(part[key], usual[key])).length;
  return crashPoints.length + stalls.length + unusual(quirks, calm.quirks) + unusual(others, calm);
}
