// The ways in which a situation is disturbed at one access, and how the accesses of one run become further cases.
import { grouped } from '../../text/numbers.js';
import type { Episode } from '../fault-schedule.js';
import { LATE_NS, type Script, SMALL_LINES, stuck, urbRow } from './scripts.js';
import type { Access } from './sightings.js';

/** Long enough for all the work of any swept situation to end, and a reset too. */
export const STALL_NS = 300_000;
/** For a driver whose polls have writes in them, and so cannot be told from other work. */
export const MAX_ACCESSES = 500;
/** How far the second of a pair may come after the first, in the accesses that pairs are tried at. */
export const PAIR_WINDOW = 8;

const KINDS = ['stall', 'death', 'power-loss', 'fault'] as const;

export type Disturbance =
  | { readonly kind: (typeof KINDS)[number]; readonly at: Access }
  /** With no access, the interrupt is as late as it can be. */
  | { readonly kind: 'late-interrupt'; readonly at: Access | null };

export const LATEST_INTERRUPT: Disturbance = { kind: 'late-interrupt', at: null };

export interface Sweep {
  readonly accesses: readonly Access[];
  /** How many were left out, for each reason. */
  readonly polls: number;
  readonly overLimit: number;
}

/** Keeps the first and last read of each poll. What is still over the limit is thinned evenly. */
export function sweepOf(all: readonly Access[]): Sweep {
  const distinct = all.filter(({ repeatsPoll }) => !repeatsPoll);
  const share = Math.min(MAX_ACCESSES / distinct.length, 1);
  const accesses = distinct.filter((_, index) => Math.floor((index + 1) * share) > Math.floor(index * share));
  return { accesses, polls: all.length - distinct.length, overLimit: distinct.length - accesses.length };
}

/**
 * Leaves out only what would repeat a neighbour's run exactly. No time passes in a `submit`, so a stall there waits for
 * the next access. A fault only changes bits, so it is all one where it comes between two uses of the L3.
 */
export function disturbancesAt(accesses: readonly Access[]): Disturbance[] {
  const repeats = (kind: Disturbance['kind'], at: Access): boolean =>
    (kind === 'stall' && at.isBatch) || (kind === 'fault' && at.l3Untouched);
  return KINDS.flatMap((kind) => accesses.flatMap((at) => (repeats(kind, at) ? [] : { kind, at })));
}

/** `accesses` are those of the run with the latest interrupt, which are the same until the interrupt comes. */
export function arrivalsAt(accesses: readonly Access[]): Disturbance[] {
  const byDelay = new Map(accesses.flatMap((at) => (at.sinceError === null ? [] : [[at.sinceError, at]])));
  return [...byDelay.values()].map((at) => ({ kind: 'late-interrupt', at }));
}

/** Where the second of a pair may come, among the accesses of the run with only the first. */
export function windowAfter({ kind, at }: Disturbance, accesses: readonly Access[]): Access[] {
  const distinct = accesses.filter(({ amongRemaps }) => !amongRemaps);
  if (!at) return distinct;
  // A death takes the access away, and the next driver's first gets its number.
  const first = kind === 'death' || kind === 'power-loss' ? at.index : at.index + 1;
  return distinct.filter(({ index }) => index >= first).slice(0, PAIR_WINDOW);
}

/**
 * The lower it is, the sooner the case is run, so that a wrong driver fails early. Most races show in a stall while work
 * runs, or in a death while work runs or an error is latched.
 */
export function urgencyOf({ kind, at }: Disturbance): number {
  if (!at || at.amongRemaps) return 4;
  if (kind === 'stall') return at.l3Untouched ? 3 : 0;
  if (kind === 'death') return at.l3Untouched && at.sinceError === null ? 1 : 0;
  return kind === 'late-interrupt' ? 1 : 2;
}

export function disturbed({ episodes, swept, device }: Script, disturbances: readonly Disturbance[]): Episode[] {
  const apply = (episode: Episode, { kind, at }: Disturbance): Episode => {
    if (!at) return { ...episode, quirks: { ...episode.quirks, parityInterruptDelayNs: LATE_NS } };
    const { faults, stalls, crashPoints, jobs } = episode;
    switch (kind) {
      case 'late-interrupt':
        return { ...apply(episode, LATEST_INTERRUPT), interruptAt: { after: 'start', accesses: at.sinceError ?? 0 } };
      case 'stall': {
        const passed = stalls.reduce((sum, { accesses }) => sum + accesses + 1, 0);
        return { ...episode, stalls: [...stalls, { after: 'start', accesses: at.index - passed, ns: STALL_NS }] };
      }
      case 'fault': {
        // The longest job reads its last line until its very end. Each fault takes a sub-bank of its own.
        const line = Math.max(SMALL_LINES, ...jobs.map(({ lines }) => lines)) - 1;
        const fault = stuck(urbRow(line, device.sku, faults.filter((other) => other.at).length));
        return { ...episode, faults: [...faults, { ...fault, at: { after: 'start', accesses: at.index } }] };
      }
      default: {
        const death = { after: 'start', accesses: at.ofDriver, powerLoss: kind === 'power-loss' } as const;
        return { ...episode, crashPoints: crashPoints.toSpliced(at.deaths, 0, death) };
      }
    }
  };
  return episodes.map((episode, index) => (index === swept ? disturbances.reduce(apply, episode) : episode));
}

const NAMES = {
  stall: 'a stall',
  death: 'a death',
  'power-loss': 'a loss of power',
  fault: 'a new fault',
  'late-interrupt': 'a late interrupt',
};

export function describeDisturbance({ kind, at }: Disturbance): string {
  return at ? `${NAMES[kind]} before access ${grouped(at.index + 1)}` : NAMES[kind];
}
