// A device's health and totals, as the command, the API, the dashboard and the metrics show them.
import { SPARES } from '../../spec/geometry.js';
import { grouped, plural } from '../../text/numbers.js';
import { type Evidence, indexOf, type Remaps, readEvidence } from '../counts.js';
import { type Device, type SubbankLocation, subbanksOfDevice } from '../devices.js';
import { isoTime } from '../event.js';
import { type Cause, type Health, healthOf, isFaulty, judge, type Reasons, reasonsOf } from '../health.js';
import type { Database } from '../store/database.js';
import { lastErrorTime } from './events.js';
import { type Background, describeBackground } from './evidence.js';

export { HEALTHS, type Health } from '../health.js';

interface SpareStatus {
  /** The row that it serves. */
  readonly row: number | null;
  readonly errors: number;
  /** It has had more errors than chance explains, and one since they were last acknowledged. */
  readonly bad: boolean;
}

export interface SubbankStatus extends SubbankLocation {
  readonly health: Health;
  readonly errors: number;
  /** The faulty rows that have no spare, and are not acknowledged: how many, and which. Any makes it exhausted. */
  readonly unservedRows: number;
  readonly unserved: readonly number[];
  readonly spares: readonly SpareStatus[];
  readonly retiredSpares: readonly number[];
  /** The unserved rows and the bad spares that have been acknowledged. */
  readonly acknowledged: { readonly rows: readonly number[]; readonly spares: readonly number[] };
}

export interface Status extends Reasons {
  readonly device: string;
  readonly backend: Device['backend'];
  readonly health: Health;
  readonly errors: number;
  readonly unacknowledged: number;
  readonly resets: number;
  /** Given up by the driver, in the device's life. Linux does not tell us of a real card's. */
  readonly jobsLost: number;
  readonly lastError: string | null;
  /** Those that are free, which a retired one is not. */
  readonly sparesLeft: number;
  /** Those that serve a row whose own errors chance does not explain. */
  readonly sparesOnDefects: number;
  readonly sparesRetired: number;
  /** What the verdicts on rows and spares rest on. */
  readonly background: Background & { readonly explanation: string };
  readonly subbanks: readonly SubbankStatus[];
}

/** What the file holds of a device's errors. It leaves out those that a daemon has yet to store. */
export interface Totals extends Pick<Status, 'unacknowledged' | 'resets' | 'lastError'> {
  /** By `indexOf`. */
  readonly errors: ReadonlyMap<number, number>;
}

/** `troubles` are a daemon's own reasons to be failing. */
export function readStatus(database: Database, device: Device, troubles: readonly string[] = []): Status {
  return database.transaction(() =>
    statusOf(device, readEvidence(database, device), readTotals(database, device), troubles),
  )();
}

export function readTotals(database: Database, device: Device): Totals {
  const query = database.cached<Record<'errors' | 'seen', number> & { lastTime: number | null }>(`
    SELECT total(count) AS errors, total(acknowledged) AS seen, max(last_time) AS lastTime FROM row_counts
    WHERE device = @id AND slice = @slice AND bank = @bank AND subbank = @subbank`);
  const subbanks = subbanksOfDevice(device).flatMap((place) =>
    query.all({ id: device.id, ...place }).map((sums) => ({ place, ...sums })),
  );
  const times = subbanks.flatMap(({ place, lastTime }) => lastErrorTime(database, device, place, lastTime) ?? []);
  return {
    errors: new Map(subbanks.map(({ place, errors }) => [indexOf(place), errors])),
    unacknowledged: sum(subbanks.map(({ errors, seen }) => errors - seen)),
    resets: database.prepare<[number], number>('SELECT resets FROM devices WHERE id = ?').pluck().get(device.id) ?? 0,
    lastError: isoTime(times.length > 0 ? Math.max(...times) : null),
  };
}

export function statusOf(device: Device, evidence: Evidence, totals: Totals, troubles: readonly string[]): Status {
  const { background } = evidence;
  const { health, causes } = judge(evidence, troubles);
  const subbanks = evidence.subbanks.map(({ place, remaps, spareErrors, errors }): SubbankStatus => {
    const standing = subbankStanding(place, remaps, causes, errors > 0);
    const spares = standing.spares.map(({ row, bad }, spare) => ({ row, errors: spareErrors[spare], bad }));
    return { ...standing, errors: totals.errors.get(indexOf(place)) ?? 0, spares };
  });
  const remaps = evidence.subbanks.flatMap((subbank) => subbank.remaps);
  const defects = evidence.subbanks.flatMap((subbank) =>
    [...subbank.suspects].filter((row) => isFaulty(row, background) && subbank.remaps.includes(row.row)),
  );
  return {
    device: device.name,
    backend: device.backend,
    health,
    ...reasonsOf(causes),
    errors: sum(subbanks.map(({ errors }) => errors)),
    unacknowledged: totals.unacknowledged,
    resets: totals.resets,
    jobsLost: evidence.jobs.lost,
    lastError: totals.lastError,
    sparesLeft: remaps.filter((remap) => remap === null).length,
    sparesOnDefects: defects.length,
    sparesRetired: remaps.filter((remap) => remap === 'retired').length,
    background: { ...background, explanation: describeBackground(background) },
    subbanks,
  };
}

export type SubbankStanding = Omit<SubbankStatus, 'errors' | 'spares'> & {
  readonly spares: readonly Omit<SpareStatus, 'errors'>[];
};

/** All that a sub-bank's remaps and the device's causes say of it, which the timeline can give for any time. */
export function subbankStanding(
  place: SubbankLocation,
  remaps: Remaps,
  deviceCauses: readonly Cause[],
  hasErrors: boolean,
): SubbankStanding {
  const causes = deviceCauses.filter((cause) => 'slice' in cause && indexOf(cause) === indexOf(place));
  const [open, acknowledged] = [false, true].map((wanted) => {
    const these = causes.filter((cause) => cause.acknowledged === wanted);
    return {
      rows: these.flatMap((cause) => ('rows' in cause ? cause.rows : [])),
      spares: these.flatMap((cause) => ('spare' in cause ? cause.spare : [])),
    };
  });
  return {
    ...place,
    health: healthOf(causes, hasErrors),
    unservedRows: open.rows.length,
    unserved: open.rows,
    spares: remaps.map((remap, spare) => ({
      row: remap === 'retired' ? null : remap,
      bad: open.spares.includes(spare),
    })),
    retiredSpares: remaps.flatMap((remap, spare) => (remap === 'retired' ? spare : [])),
    acknowledged,
  };
}

/** As in "3 errors (1 not acknowledged), 3 resets; of 64 spares, 1 serves a known defect, 63 are free". */
export function describeTotals(status: Status): string {
  // A daemon that has not been restarted since an upgrade sends none of the later fields.
  const { errors, unacknowledged, resets, jobsLost = 0, sparesLeft, sparesOnDefects = 0, sparesRetired = 0 } = status;
  const unseen = unacknowledged < errors ? ` (${grouped(unacknowledged)} not acknowledged)` : '';
  const lost = jobsLost > 0 ? `, ${plural(jobsLost, 'job')} lost` : '';
  const all = status.subbanks.length * SPARES;
  const others = all - sparesLeft - sparesOnDefects - sparesRetired;
  const count = (spares: number, one: string, many: string): string => `${spares} ${spares === 1 ? one : many}`;
  const uses = [
    count(sparesOnDefects, 'serves a known defect', 'serve a known defect'),
    ...(others > 0 ? [count(others, 'serves a row that may be sound', 'serve rows that may be sound')] : []),
    ...(sparesLeft > 0 ? [count(sparesLeft, 'is free', 'are free')] : []),
    ...(sparesRetired > 0 ? [count(sparesRetired, 'is retired', 'are retired')] : []),
  ];
  const spares = sparesLeft === all ? `all ${all} spares are free` : `of ${all} spares, ${uses.join(', ')}`;
  return `${plural(errors, 'error')}${unseen}, ${plural(resets, 'reset')}${lost}; ${spares}`;
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((all, number) => all + number, 0);
}
