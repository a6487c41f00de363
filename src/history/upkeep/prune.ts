// Removes old events. Their errors stay counted, so no count, summary or remap changes.
import type { Location } from '../../spec/geometry.js';
import { type Device, listDevices } from '../devices.js';
import { eventsIn } from '../queries/event-scope.js';
import type { Database } from '../store/database.js';
import { countPruned, dayTallier } from '../store/day-counts.js';
import { mergeDayRows } from './rollups.js';

/** An event goes if any one limit says so. Undated events have no age, and are the first to go for the other two. */
export interface PruneLimits {
  /** Milliseconds since 1970. */
  readonly olderThan?: number;
  readonly keepPerRow?: number;
  /** Over all devices. */
  readonly keepTotal?: number;
  /** An event dated after this was stamped by a wrong clock, and goes first like an undated one. */
  readonly futureAfter?: number;
}

interface Stamp {
  readonly id: number;
  readonly time: number | null;
}

/** Gives at most so many events, those that are to go first. */
type Find = (limit: number) => Stamp[];

/** Removes events in one transaction, and says how many there were. */
type Remove = (events: readonly Stamp[]) => number;

const STEP_EVENTS = 250;

/** Each step is one short transaction and gives the events that it removed. The database is free between steps. */
export function* pruneEvents(database: Database, limits: PruneLimits): Generator<number> {
  const { olderThan, keepPerRow, keepTotal, futureAfter = Number.MAX_SAFE_INTEGER } = limits;
  const remove = remover(database);
  for (const device of listDevices(database)) {
    if (olderThan !== undefined) {
      yield* drain(remove, Number.POSITIVE_INFINITY, oldest(database, device, {}, `time < ${olderThan}`));
    }
    if (keepPerRow === undefined) continue;
    for (const { excess, ...row } of crowdedRows(database, device, keepPerRow)) {
      yield* drain(remove, excess, firstToGo(database, [device], row, futureAfter));
    }
  }
  for (const _ of mergeDayRows(database)) yield 0;
  if (keepTotal === undefined) return;
  yield* drain(remove, keptEvents(database) - keepTotal, firstToGo(database, listDevices(database), {}, futureAfter));
}

export function hasEventsBetween(database: Database, from: number, before: number): boolean {
  const between = `time >= ${from} AND time < ${before}`;
  return listDevices(database).some((device) => oldest(database, device, {}, between)(1).length > 0);
}

function* drain(remove: Remove, excess: number, find: Find): Generator<number> {
  for (let left = excess; left > 0; left -= STEP_EVENTS) {
    const events = find(Math.min(left, STEP_EVENTS));
    if (events.length === 0) return;
    yield remove(events);
  }
}

function oldest(database: Database, device: Device, place: Partial<Location>, condition = 'true'): Find {
  const query = database.prepare<[number], Stamp>(`
    SELECT id, time FROM ${eventsIn(device, place)} AND ${condition} ORDER BY time, id LIMIT ?`);
  return (limit) => query.all(limit);
}

/** Events with no date or one in the future, and then the oldest. */
function firstToGo(database: Database, devices: Device[], place: Partial<Location>, futureAfter: number): Find {
  const finders = devices.flatMap((device) => [
    oldest(database, device, place, `time > ${futureAfter}`),
    oldest(database, device, place, `ifnull(time <= ${futureAfter}, true)`),
  ]);
  const timeOf = ({ time }: Stamp): number => (time === null || time > futureAfter ? -Number.MAX_SAFE_INTEGER : time);
  return (limit) =>
    finders
      .flatMap((find) => find(limit))
      .sort((a, b) => timeOf(a) - timeOf(b) || a.id - b.id)
      .slice(0, limit);
}

function crowdedRows(database: Database, device: Device, keep: number): (Location & { excess: number })[] {
  const query = database.prepare<[object], Location & { excess: number }>(`
    SELECT slice, bank, subbank, row, count - pruned - @keep AS excess FROM row_counts
    WHERE device = @device AND excess > 0`);
  return query.all({ device: device.id, keep });
}

function keptEvents(database: Database): number {
  return database.prepare('SELECT total(count - pruned) FROM row_counts').pluck().get() as number;
}

function remover(database: Database): Remove {
  const tallyDays = dayTallier(database);
  const remove = database.prepare<[string], Location & { device: number; time: number | null }>(`
    DELETE FROM events WHERE id IN (SELECT value FROM json_each(?))
    RETURNING device, slice, bank, subbank, row, time`);
  return database.transaction((events: readonly Stamp[]): number => {
    tallyDays();
    const removed = remove.all(JSON.stringify(events.map(({ id }) => id)));
    for (const event of removed) countPruned(database, event.device, event, 1);
    return removed.length;
  }).immediate;
}
