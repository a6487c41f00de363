// Whether a history is whole and agrees with itself. It only reads.
import { describeRow, describeSubbank, FREE_SLOTS, type Location, SPARES } from '../../spec/geometry.js';
import { grouped, plural } from '../../text/numbers.js';
import { AbsentError, messageOf } from '../../text/refusal.js';
import { indexOf, readEvidence } from '../counts.js';
import { type Device, listDevices, type SubbankLocation, subbanksOfDevice } from '../devices.js';
import { placeCondition } from '../queries/event-scope.js';
import { closing, isDamage } from '../store/connection.js';
import { CorruptFile, type Database, IN_MEMORY, openHistory, readHistory } from '../store/database.js';
import { EVENT_DAY } from '../store/day-counts.js';
import { readState } from '../timeline/lines.js';
import { readTold } from '../timeline/tracker.js';
import { checkRollups } from './rollups.js';

export interface Problem {
  readonly kind: 'integrity' | 'counts' | 'remaps' | 'timeline';
  readonly text: string;
}

/** Of each kind, for one device. */
const MAX_PROBLEMS = 20;

/** Checks the file, and then the devices' records, all as of one moment. */
export function checkHistory(database: Database, devices: readonly Device[]): Problem[] {
  const snapshot = database.transaction((): Problem[] => {
    const damage = checkFile(database);
    if (damage.length > 0) return damage.map((text) => ({ kind: 'integrity', text }));
    return devices.flatMap((device) => {
      const found = (kind: Problem['kind'], texts: string[]): Problem[] =>
        texts.slice(0, MAX_PROBLEMS).map((text) => ({ kind, text: `${device.name}: ${text}` }));
      const counts = [...checkRowCounts(database, device), ...checkDayCounts(database, device)];
      return [
        ...found('counts', counts.length > 0 ? counts : checkRollups(database, device)),
        ...found(
          'remaps',
          subbanksOfDevice(device).flatMap((place) => checkRemaps(database, device, place)),
        ),
        ...found('timeline', checkTimeline(database, device)),
      ];
    });
  });
  return snapshot();
}

/** The other problems mend themselves: the next daemon chooses the remaps afresh, and brings the timeline up to date. */
export function needsRebuild({ kind }: Problem): boolean {
  return kind === 'integrity' || kind === 'counts';
}

/** The first thing wrong with a history that needs a rebuild, or null. */
export function findDamage(database: Database): string | null {
  return checkHistory(database, listDevices(database)).find(needsRebuild)?.text ?? null;
}

/** The same for a file of any format, which stays as it is. */
export function findDamageIn(path: string): string | null {
  try {
    return closing(readHistory(path), findDamage);
  } catch (error) {
    if (error instanceof AbsentError) return 'it holds no history';
    if (!isDamage(error)) throw error;
    return error instanceof CorruptFile ? 'SQLite cannot read it' : messageOf(error);
  }
}

function checkFile(database: Database): string[] {
  const damage = database.prepare<[], string>(`PRAGMA integrity_check(${MAX_PROBLEMS})`).pluck().all();
  if (damage[0] !== 'ok') return damage.flatMap((text) => text.split('\n')).filter((line) => !line.startsWith('***'));
  const missing = missingParts(database);
  if (missing.length > 0) return missing.map((part) => `${part} is missing`);
  const orphans = database.prepare<[], string>('SELECT DISTINCT "table" FROM pragma_foreign_key_check').pluck();
  return orphans.all().map((table) => `table ${table} refers to a device that does not exist`);
}

function missingParts(database: Database): string[] {
  const parts = `
    SELECT type || ' ' || name FROM sqlite_schema UNION ALL
    SELECT 'column ' || s.name || '.' || c.name FROM sqlite_schema AS s, pragma_table_info(s.name) AS c
    WHERE s.type = 'table'`;
  const model = openHistory(IN_MEMORY);
  const [wanted, present] = [model, database].map((each) => each.prepare<[], string>(parts).pluck().all());
  model.close();
  return wanted.filter((part) => !present.includes(part)).slice(0, MAX_PROBLEMS);
}

function checkRowCounts(database: Database, device: Device): string[] {
  const row = 'slice, bank, subbank, row';
  const query = database.prepare<[object], Location & Record<'counted' | 'noted' | 'kept' | 'pruned', number>>(`
    SELECT ${row}, sum(a) AS counted, sum(b) AS noted, sum(c) AS kept, sum(d) AS pruned FROM (
      SELECT ${row}, count AS a, pruned AS b, 0 AS c, 0 AS d FROM row_counts WHERE device = @id UNION ALL
      SELECT ${row}, 0, 0, count(*), 0 FROM events WHERE device = @id GROUP BY ${row} UNION ALL
      SELECT ${row}, 0, 0, 0, sum(count) FROM pruned_counts WHERE device = @id GROUP BY ${row})
    GROUP BY ${row} HAVING counted != kept + sum(d) OR noted != sum(d) LIMIT ${MAX_PROBLEMS}`);
  return query.all({ id: device.id }).map(({ counted, noted, kept, pruned, ...place }) => {
    const claim = `${describeRow(place)} has a count of ${grouped(counted)} with ${grouped(noted)} pruned`;
    return `${claim}, but ${plural(kept, 'event')} and ${plural(pruned, 'pruned error')}`;
  });
}

function checkDayCounts(database: Database, device: Device): string[] {
  const subbank = 'slice, bank, subbank';
  const query = database.prepare<[object], SubbankLocation & { day: string; counted: number; found: number }>(`
    SELECT day, ${subbank}, sum(a) AS counted, sum(b) AS found FROM (
      SELECT day, ${subbank}, count AS a, 0 AS b FROM daily_errors WHERE device = @id UNION ALL
      SELECT ${EVENT_DAY}, ${subbank}, 0, 1 FROM events INDEXED BY events_by_outcome WHERE device = @id UNION ALL
      SELECT day, ${subbank}, 0, count FROM pruned_counts WHERE device = @id)
    GROUP BY day, ${subbank} HAVING counted != found LIMIT ${MAX_PROBLEMS}`);
  return query.all({ id: device.id }).map(({ day, counted, found, ...place }) => {
    return `${describeSubbank(place)} has a count of ${grouped(counted)} for ${day}, but ${plural(found, 'error')} on record`;
  });
}

/** The timeline must end with the spares as they are. Lines from the future may be a wrong clock's, or the clock may be. */
function checkTimeline(database: Database, device: Device): string[] {
  const endings = [readTold(database, device, Date.now()), readState(database, device, Number.MAX_SAFE_INTEGER)];
  return readEvidence(database, device).subbanks.flatMap(({ place, remaps }) => {
    const agrees = endings.some((told) => String(told.remaps.get(indexOf(place)) ?? FREE_SLOTS) === String(remaps));
    return agrees ? [] : [`the timeline lacks the last change to the spares of ${describeSubbank(place)}`];
  });
}

/** Ties may go either way, so this asks only that no row without a spare is worse than what a spare serves. */
function checkRemaps(database: Database, device: Device, place: SubbankLocation): string[] {
  const within = placeCondition(device, place);
  const policy = database.prepare('SELECT policy FROM devices WHERE id = ?').pluck().get(device.id);
  if (policy === 'other') return [];
  const score = policy === 'retiring' ? 'count - spare_errors' : 'count';
  const tops = database.prepare<[], Location & { errors: number; spare: number | null }>(`
    SELECT slice, bank, subbank, row, ${score} AS errors, spare
    FROM (SELECT * FROM row_counts WHERE ${within}) LEFT JOIN spares USING (device, slice, bank, subbank, row)
    ORDER BY ${score} DESC, spare IS NULL, row
    LIMIT ${SPARES} - (SELECT count(*) FROM spares WHERE ${within} AND retired)`);
  return tops.all().flatMap((top, rank, all) => {
    if (top.spare === null)
      return [`${describeRow(top)} is in the top two with ${plural(top.errors, 'error')}, but has no spare`];
    return rank > 0 && top.row === all[0].row ? [`${describeRow(top)} has both spares`] : [];
  });
}
