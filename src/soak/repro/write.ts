// Writes a case as YAML for a person to read and edit. Whatever has its default is left out.
import { Document, isMap, isSeq, type Pair } from 'yaml';
import type { JobPlan } from '../../machine/workloads/plan.js';
import { POOLS, SLM_UNITS } from '../../spec/allocation.js';
import type { Fault } from '../../spec/faults.js';
import { DRIVER_TIMEOUT_MS, spanFor } from '../campaign.js';
import { calmEpisode, type Episode } from '../fault-schedule.js';
import { type Case, PLAIN_DEVICE, PLAIN_GAP_MS } from './case.js';
import { FORMAT } from './read.js';

/** Beside each key of an episode whose name does not say it all. */
const NOTES: Readonly<Record<string, string>> = {
  faults: 'each comes `after` the one before, and the first after the first kernel starts',
  tests: 'these rows are read through the parity checker once the jobs are done',
  idleErrorBefore: "the faults come while the GPU is idle, and the first one's row is tested just before this",
  host: 'what the host asks for, so long after it has submitted the jobs',
  lateInterrupt: 'from an error to its interrupt',
  interruptAt: 'or the interrupt comes sooner, so many register accesses after this',
  busyHost: 'from any interrupt to the driver being called',
  failingResets: 'so many never finish',
  deaths: 'each driver in turn is killed so many register accesses after this',
  stalls: 'the driver stands still so many register accesses after this, and the GPU runs on',
  storageOutage: 'the history refuses writes until the jobs are done',
};

export function caseText(subject: Case, heading: readonly string[]): string {
  const { rule, driver, driverCommand, driverTimeoutMs = DRIVER_TIMEOUT_MS, device, episodes } = subject;
  const unusual = <Key extends keyof typeof device>(key: Key): (typeof device)[Key] | undefined =>
    device[key] === PLAIN_DEVICE[key] ? undefined : device[key];
  const document = new Document(
    {
      ...{ format: FORMAT, rule, driver: driverCommand ? undefined : driver, driverCommand },
      driverTimeout: driverCommand && driverTimeoutMs !== DRIVER_TIMEOUT_MS ? spanFor(driverTimeoutMs) : undefined,
      ...{ sku: unusual('sku'), timed: unusual('timed'), programBy: unusual('programBy'), seed: unusual('gpuSeed') },
      episodes: episodes.map((episode, index) => entryOf(episode, episodes[index - 1]?.atMs ?? 0)),
    },
    { aliasDuplicateObjects: false },
  );
  document.commentBefore = heading.map((line) => ` ${line}`).join('\n');
  layOut(document.get('episodes'));
  return document.toString({ lineWidth: 0 });
}

function entryOf(episode: Episode, earlierMs: number): object {
  const { atMs, quirks, hostEvent, idleErrorBefore } = episode;
  const { render, full } = quirks.failingResets;
  const some = (items: readonly object[]): readonly object[] | undefined => (items.length > 0 ? items : undefined);
  return {
    at: atMs === earlierMs + PLAIN_GAP_MS ? undefined : spanFor(atMs),
    jobs: some(episode.jobs.map(jobOf)),
    faults: some(
      episode.faults.map(({ fault, afterNs, at }) => ({
        kind: fault.kind,
        ...placeOf(fault),
        bit: fault.bit,
        after: delay(afterNs),
        at,
      })),
    ),
    tests: some(episode.provoked.map(placeOf)),
    idleErrorBefore: idleErrorBefore === 'hostEvent' ? 'host' : (idleErrorBefore ?? undefined),
    host: hostEvent ? { event: hostEvent.kind, after: delay(hostEvent.afterNs) } : undefined,
    lateInterrupt: delay(quirks.parityInterruptDelayNs),
    interruptAt: episode.interruptAt ?? undefined,
    busyHost: delay(episode.interruptLatencyNs),
    resetTakes: delay(quirks.resetNs, calmEpisode(0).quirks.resetNs),
    failingResets: render + full > 0 ? { render, full } : undefined,
    deaths: some(episode.crashPoints.map((point) => ({ ...point, powerLoss: point.powerLoss || undefined }))),
    stalls: some(episode.stalls.map(({ ns, ...moment }) => ({ ...moment, for: delay(ns, Number.NaN) }))),
    storageOutage: episode.storageOutage || undefined,
  };
}

function jobOf({ kernel, allocation, lines, context, seed }: JobPlan): object {
  const pools = POOLS.filter((pool) => allocation.ways[pool] > 0).map((pool) => `${pool}=${allocation.ways[pool]}`);
  const ways = [...(allocation.slm ? [`slm=${SLM_UNITS}`] : []), ...pools].join(',');
  return { kernel, ways, lines, context: context || undefined, seed: seed || undefined };
}

function placeOf({ bank, subbank, row, spare }: Fault): object {
  return spare === undefined ? { bank, subbank, row } : { bank, subbank, spare };
}

function delay(ns: number, usualNs = 0): string | undefined {
  if (ns === usualNs) return undefined;
  return ns % 1000 === 0 ? `${ns / 1000}us` : `${ns}ns`;
}

/** One line for each job, fault and mishap, and a note at the first use of each key. */
function layOut(episodes: unknown): void {
  const noted = new Set<string>();
  for (const [index, episode] of (isSeq(episodes) ? episodes.items : []).entries()) {
    if (!isMap(episode)) continue;
    episode.spaceBefore = index > 0;
    for (const { key, value } of episode.items as Pair<{ value: string; commentBefore?: string }>[]) {
      for (const item of isSeq(value) ? value.items : [value]) if (isMap(item)) item.flow = true;
      if (key.value in NOTES && !noted.has(key.value)) key.commentBefore = ` ${NOTES[key.value]}`;
      noted.add(key.value);
    }
  }
}
