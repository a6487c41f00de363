// The ways in which a case can be made simpler. Each takes something away or makes it plain, and none undoes another,
// so shrinking ends.
import { calmEpisode, type Episode } from '../fault-schedule.js';
import { type Case, PLAIN_DEVICE, PLAIN_GAP_MS } from './case.js';

export type Simplify<Value> = (value: Value) => Value;

const CALM = calmEpisode(0);
const MISHAPS = [
  'crashPoints',
  'hostEvent',
  'idleErrorBefore',
  'interruptAt',
  'interruptLatencyNs',
  'stalls',
  'storageOutage',
] as const;

export const OF_A_CASE: readonly Simplify<Case>[] = [
  ...keysOf(PLAIN_DEVICE).map((key) => (old: Case) => ({
    ...old,
    device: { ...old.device, [key]: PLAIN_DEVICE[key] },
  })),
  (old) => ({ ...old, episodes: old.episodes.map((one, index) => ({ ...one, atMs: (index + 1) * PLAIN_GAP_MS })) }),
];

/** Each can be tried on all episodes at once. */
export const OF_ANY_EPISODE: readonly Simplify<Episode>[] = [
  ({ atMs, jobs, faults, provoked }) => ({ ...CALM, atMs, jobs, faults, provoked }),
  // A test finds a fault more simply than a job does, and at any moment.
  (old) => (old.jobs.length === 0 ? old : { ...old, jobs: [], provoked: old.faults.map(({ fault }) => fault) }),
  (old) => ({ ...old, jobs: [] }),
  ...MISHAPS.map((key) => (old: Episode) => ({ ...old, [key]: CALM[key] })),
  ...keysOf(CALM.quirks).map((key) => (old: Episode) => ({
    ...old,
    quirks: { ...old.quirks, [key]: CALM.quirks[key] },
  })),
];

/** Simpler versions of an episode: first those with an item fewer, and then those with plainer numbers. */
export function* simplerEpisodes(old: Episode): Generator<Episode> {
  const { faults, jobs, provoked, crashPoints, stalls, quirks, hostEvent } = old;
  for (const [index, gone] of faults.entries()) {
    // The later faults keep their moments.
    const later = faults
      .slice(index + 1)
      .map((one, at) => (at > 0 ? one : { ...one, afterNs: one.afterNs + gone.afterNs }));
    yield { ...old, faults: [...faults.slice(0, index), ...later] };
  }
  for (const simplify of OF_ANY_EPISODE) yield simplify(old);
  for (const index of jobs.keys()) yield { ...old, jobs: jobs.toSpliced(index, 1) };
  for (const index of crashPoints.keys()) yield { ...old, crashPoints: crashPoints.toSpliced(index, 1) };
  for (const index of stalls.keys()) yield { ...old, stalls: stalls.toSpliced(index, 1) };
  for (const index of provoked.keys()) yield { ...old, provoked: provoked.toSpliced(index, 1) };

  for (const [index, job] of jobs.entries()) {
    for (const plain of [{ context: 0 }, { seed: 0 }, { lines: Math.ceil(job.lines / 2) }]) {
      yield { ...old, jobs: jobs.with(index, { ...job, ...plain }) };
    }
  }
  for (const [index, { fault, afterNs }] of faults.entries()) {
    // This also takes away a fault's `at`.
    for (const ns of rounder(afterNs)) yield { ...old, faults: faults.with(index, { fault, afterNs: ns }) };
  }
  for (const [index, stall] of stalls.entries()) {
    for (const ns of rounder(stall.ns)) yield { ...old, stalls: stalls.with(index, { ...stall, ns }) };
  }
  for (const [index, point] of crashPoints.entries()) {
    yield { ...old, crashPoints: crashPoints.with(index, { ...point, powerLoss: false }) };
  }
  for (const kind of keysOf(quirks.failingResets)) {
    const failingResets = { ...quirks.failingResets, [kind]: Math.floor(quirks.failingResets[kind] / 2) };
    yield { ...old, quirks: { ...quirks, failingResets } };
  }
  for (const key of ['parityInterruptDelayNs', 'resetNs'] as const) {
    for (const ns of rounder(quirks[key]))
      if (ns >= CALM.quirks[key]) yield { ...old, quirks: { ...quirks, [key]: ns } };
  }
  for (const ns of rounder(old.interruptLatencyNs)) yield { ...old, interruptLatencyNs: ns };
  if (hostEvent)
    for (const afterNs of rounder(hostEvent.afterNs)) yield { ...old, hostEvent: { ...hostEvent, afterNs } };
}

/** The faults are found by tests, and only then do the jobs run, so that neither depends on the other's timing. */
export function faultsThenJobs(old: Episode): Episode[] {
  const { atMs, faults, jobs } = old;
  if (faults.length === 0 || jobs.length === 0) return [old];
  return [
    { ...CALM, atMs, faults, provoked: faults.map(({ fault }) => fault) },
    { ...old, faults: [] },
  ];
}

/** Zero, and the number cut to one and to two digits. */
function rounder(ns: number): number[] {
  return [0, 1, 2].map((digits) => ns - (ns % 10 ** Math.max(String(ns).length - digits, 0)));
}

function keysOf<Value extends object>(value: Value): (keyof Value)[] {
  return Object.keys(value) as (keyof Value)[];
}
