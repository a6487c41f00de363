// What situations are written with: a few kinds of episode, and the places that their jobs are sure to read.
import { noQuirks, type Quirks } from '../../gpu/quirks.js';
import { ALLOCATIONS, type JobPlan } from '../../machine/workloads/plan.js';
import type { Fault } from '../../spec/faults.js';
import { BANKS, type RowAddress, SETS, type Sku } from '../../spec/geometry.js';
import { calmEpisode, type Episode, type ScheduledFault } from '../fault-schedule.js';
import { type Device, PLAIN_DEVICE, PLAIN_GAP_MS } from '../repro/case.js';
import type { Sighting } from './sightings.js';

export interface Situation {
  readonly name: string;
  readonly summary: string;
  readonly scripts: readonly Script[];
  /** Whether a run came to what the name says. It is given the swept episode, or else all. */
  reached(sightings: readonly Sighting[]): boolean;
}

/** A device's whole life. */
export interface Script {
  /** What sets it apart from the situation's other scripts. */
  readonly label?: string;
  readonly device: Device;
  readonly episodes: readonly Episode[];
  /** The episode in which each access is disturbed in turn. A script with none runs once, as it is. */
  readonly swept?: number;
}

export type Draft = Partial<Omit<Episode, 'atMs'>>;

/** GT1 has half the remap registers, so its recoveries have far fewer accesses to sweep. */
export const GT1: Device = { ...PLAIN_DEVICE, sku: 'gt1' };
export const GT2: Device = { ...PLAIN_DEVICE, sku: 'gt2' };

/** Most errors fall in this sub-bank, so that they compete for its spares. */
export const HOME = { bank: 1, subbank: 2 };
export const SMALL_LINES = 4;
/** The longest that a soak holds an interrupt back. */
export const LATE_NS = 100_000;
/** A rendering job writes each line to the URB in one step of 250 ns, and later reads it back in another. */
const NS_PER_LINE = 500;
const GT1_URB_LINES = 32 * SETS * BANKS.gt1;

export function job(changes: Partial<JobPlan> = {}): JobPlan {
  const [allocation] = ALLOCATIONS.rendering;
  return { kernel: 'rendering', allocation, context: 0, lines: SMALL_LINES, seed: 0, ...changes };
}

export function quirks(changes: Partial<Quirks>): Quirks {
  return { ...noQuirks(), ...changes };
}

/** The URB starts at way 0, and its consecutive lines are in consecutive banks. */
export function urbRow(line: number, sku: Sku = 'gt1', subbank: number = HOME.subbank): RowAddress {
  return { bank: line % BANKS[sku], subbank, row: Math.floor(line / BANKS[sku]) };
}

export function flip(place: RowAddress & Pick<Fault, 'spare'>, afterNs = 0): ScheduledFault {
  return { fault: { kind: 'transient', ...place, bit: 0 }, afterNs };
}

/** The first write after any reset finds it, because the row then holds zeros. */
export function stuck(place: RowAddress & Pick<Fault, 'spare'>): ScheduledFault {
  return { fault: { kind: 'stuck-1', ...place, bit: 0 }, afterNs: 0 };
}

export function sparesOf({ bank, subbank }: Omit<RowAddress, 'row'>): (RowAddress & { spare: number })[] {
  return [0, 1].map((spare) => ({ bank, subbank, row: 0, spare }));
}

/** A flip that the episode's first job meets in its very last step, on a GT1. */
export function flipAtLastStep(lines: number): ScheduledFault {
  return flip(urbRow(Math.min(lines, GT1_URB_LINES) - 1), Math.round(0.9 * lines * NS_PER_LINE));
}

/** One error in a row that has no spare, while the GPU is idle. */
export function errorIn(address: RowAddress): Required<Pick<Draft, 'faults' | 'provoked'>> {
  return { faults: [flip(address)], provoked: [flip(address).fault] };
}

/** One error under this row's number, whichever spare the driver may have given it. The reset wipes the other flips. */
export function errorUnder(address: RowAddress): Draft {
  return { ...errorIn(address), faults: [address, ...sparesOf(address)].map((place) => flip(place)) };
}

export const JOB_WITH_ERROR: Draft = { jobs: [job()], faults: [flip(urbRow(1))] };
export const RESTART: Draft = { jobs: [job()], crashPoints: [{ after: 'start', accesses: 0, powerLoss: false }] };

/** The driver has a remap to restore after every reset, and has used context 0 since it made it. */
export const USED: readonly Draft[] = [errorIn({ bank: 0, subbank: 5, row: 100 }), { jobs: [job()] }];

/** Each job gets other input, so that none can pass on an earlier one's output. */
export function script(device: Device, drafts: readonly Draft[], label?: string): Script {
  let seed = 0;
  // A job that meets an error shows whether the driver still works. The empty episode lets a second pass after it.
  const episodes = [...drafts, JOB_WITH_ERROR, {}].map((draft, index) => ({
    ...calmEpisode((index + 1) * PLAIN_GAP_MS),
    ...draft,
    jobs: (draft.jobs ?? []).map((plan) => ({ ...plan, seed: ++seed })),
  }));
  return { label, device, episodes };
}

export function sweptScript(device: Device, before: readonly Draft[], swept: Draft): Script {
  return { ...script(device, [...before, swept]), swept: before.length };
}
