// How a device stood at a past time.
import { FREE_SLOTS } from '../../spec/geometry.js';
import { indexOf } from '../counts.js';
import { type Device, type SubbankLocation, subbanksOfDevice } from '../devices.js';
import { ACTIONS, isoTime } from '../event.js';
import { type Health, type Reasons, reasonsOf } from '../health.js';
import type { Database } from '../store/database.js';
import { readState } from '../timeline/lines.js';
import { type SubbankStatus, subbankStanding } from './status.js';

/** As in a status. What the history cannot tell is null, or `unknown`. */
export interface PastSubbank extends SubbankLocation {
  readonly health: Health | 'unknown';
  readonly errors: number | null;
  readonly unservedRows: number | null;
  readonly spares:
    | readonly { readonly row: number | null; readonly errors: number | null; readonly bad: boolean | null }[]
    | null;
  readonly retiredSpares: readonly number[] | null;
  readonly acknowledged: SubbankStatus['acknowledged'] | null;
}

export interface PastStatus extends Reasons {
  readonly device: string;
  readonly backend: Device['backend'];
  readonly at: string;
  readonly health: Health | 'unknown';
  readonly sparesLeft: number | null;
  readonly sparesRetired: number | null;
  readonly subbanks: readonly PastSubbank[];
}

/** Counting a spare's errors up to a time reads each of their events. */
const MAX_SPARE_ERRORS = 1000;

export function readStatusAt(database: Database, device: Device, time: number): PastStatus {
  return database.transaction((): PastStatus => {
    const { health, causes, remaps } = readState(database, device, time);
    const gaps = gapsAt(database, device, time);
    const count = counterUpTo(database, device, time);
    const subbanks = subbanksOfDevice(device).map((place): PastSubbank => {
      const held = remaps.get(indexOf(place)) ?? FREE_SLOTS;
      const { errors, spareErrors } = count(place);
      const hasErrors = health !== 'ok' && (Boolean(errors) || held.some((remap) => remap !== null));
      const standing = subbankStanding(place, held, causes, hasErrors);
      const [judged, known] = [health !== 'unknown', !gaps.has(indexOf(place))];
      const spares = standing.spares.map(({ row, bad }, spare) => ({
        row,
        errors: spareErrors[spare],
        bad: judged ? bad : null,
      }));
      return {
        ...place,
        health: judged ? standing.health : errors === 0 && known ? 'ok' : 'unknown',
        errors,
        unservedRows: judged ? standing.unservedRows : null,
        spares: known ? spares : null,
        retiredSpares: known ? standing.retiredSpares : null,
        acknowledged: judged ? standing.acknowledged : null,
      };
    });
    const all = subbanks.flatMap((place) => remaps.get(indexOf(place)) ?? FREE_SLOTS);
    const spares = (wanted: null | 'retired'): number | null =>
      gaps.size > 0 ? null : all.filter((remap) => remap === wanted).length;
    return {
      ...{ device: device.name, backend: device.backend, at: isoTime(time) as string, health },
      // The unserved rows take turns at the spares, so those of the last change of health may be out of date.
      ...reasonsOf(causes, false),
      ...{ sparesLeft: spares(null), sparesRetired: spares('retired'), subbanks },
    };
  })();
}

/** The sub-banks whose spares are unknown. */
function gapsAt(database: Database, device: Device, time: number): Set<number> {
  const marks = database.prepare<[number, number], SubbankLocation & { kind: string }>(`
    SELECT slice, bank, subbank, kind FROM timeline INDEXED BY timeline_by_kind
    WHERE device = ? AND kind != 'spare-given' AND kind IN ('gap', 'found', 'found-retired') AND (time IS NULL OR time <= ?)
    ORDER BY time, id`);
  const gaps = new Set<number>();
  for (const mark of marks.all(device.id, time)) gaps[mark.kind === 'gap' ? 'add' : 'delete'](indexOf(mark));
  return gaps;
}

/** A count is unknown if errors have been forgotten since, or if those on both sides of the time have been pruned. */
function counterUpTo(
  database: Database,
  device: Device,
  time: number,
): (place: SubbankLocation) => { errors: number | null; spareErrors: (number | null)[] } {
  const day = (isoTime(time) as string).slice(0, 'YYYY-MM-DD'.length);
  const here = 'device = @id AND slice = @slice AND bank = @bank AND subbank = @subbank';
  const byDay = database.prepare<[object], SubbankLocation & { before: number; thatDay: number }>(`
    SELECT slice, bank, subbank, total(count * (day != @day)) AS before, total(count * (day = @day)) AS thatDay
    FROM daily_errors WHERE device = @id AND (day <= @day OR day = 'undated') GROUP BY slice, bank, subbank`);
  const days = new Map(byDay.all({ id: device.id, day }).map((totals) => [indexOf(totals), totals]));
  const events = (condition: string): ((key: object) => number[]) => {
    const query = database.prepare<[object], number[]>(
      `SELECT count(*), total(time IS NULL OR time <= @time) FROM events WHERE ${here} AND ${condition}`,
    );
    return (key) => query.raw().get(key) as number[];
  };
  const ofDay = events(
    `on_spare IN (0, 1) AND action IN ('${ACTIONS.join("', '")}') AND time >= @start AND time < @start + 86400000`,
  );
  const ofSpare = events("on_spare = 1 AND action = 'kept' AND spare = @spare");
  const stored = database
    .prepare<[object], number>(`SELECT errors FROM spares WHERE ${here} AND spare = @spare`)
    .pluck();
  const forgotten = database.prepare<[object]>(`
    SELECT 1 FROM audit WHERE time > @time AND (device = @id AND row IS NULL OR ${here})`);
  return (place) => {
    const key = { id: device.id, ...place, time, start: Date.parse(day) };
    if (forgotten.get(key)) return { errors: null, spareErrors: [null, null] };
    const upTo = (all: number, [found, earlier]: number[]): number | null => (found === all ? earlier : null);
    const { before = 0, thatDay = 0 } = days.get(indexOf(place)) ?? {};
    const today = upTo(thatDay, ofDay(key));
    const spareErrors = [0, 1].map((spare) => {
      const errors = stored.get({ ...key, spare }) ?? 0;
      if (errors === 0 || before + thatDay === 0) return 0;
      return errors > MAX_SPARE_ERRORS ? null : upTo(errors, ofSpare({ ...key, spare }));
    });
    return { errors: today === null ? null : before + today, spareErrors };
  };
}
