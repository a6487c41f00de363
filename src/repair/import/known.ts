// The errors that are counted already, in a temporary table where each report of a channel can claim one of them.
import type { Stamper, Timestamps } from '../../formats/logs/timestamps.js';
import { timesOfClock } from '../../formats/logs/wall-time.js';
import type { Device } from '../../history/devices.js';
import { PLACE } from '../../history/place.js';
import type { Database, Statement } from '../../history/store/database.js';
import { clocksOf, type Match, markDecides, matchOf, reachOf } from './compare.js';
import { COLUMNS, VALUES, valuesOf } from './import-records.js';

/**
 * The device's own records; the times and the uevents of what its daemon heard; and what release 0.1.0 put in a
 * simulated device. One error may be in several, so a report claims one in each.
 */
export type Pool = 'imports' | 'events' | 'receipts' | 'simulated';

export interface Known extends Timestamps {
  readonly key: number;
  /** Its id among the records. */
  readonly id: number | null;
  readonly place: number;
}

/** What a row's known errors have, so that no search is wider than it need be. */
interface Outline {
  readonly first: number | null;
  readonly last: number | null;
  readonly widest: number | null;
  readonly timedBy: Stamper[];
  readonly uptimeBy: Stamper[];
  readonly unzoned: number;
  readonly marks: number;
}

type Axis = 'uptime' | 'time' | 'clock' | 'mark';

const AXES = ['uptime', 'time', 'clock', 'mark'] as const;
const SELECT = `SELECT key, id, place, ${COLUMNS}, timed_by AS timedBy, uptime_by AS uptimeBy FROM known`;
const IN_FILE = 'IN (SELECT value FROM json_each(@places))';

export class KnownErrors {
  private readonly searches = new Map<Axis, Statement<unknown[], Known>>();
  private readonly setClaimed: Statement<[number]>;
  private readonly replace: Statement<unknown[]>;
  private readonly outlines = new Map<Pool, Map<number, Outline>>();
  private readonly scope: { device: number; places: string };
  private readonly loaded = new Set<Pool>();
  private lastRecord = 0;

  /** `places` are the rows that matter. */
  constructor(
    private readonly database: Database,
    device: Device,
    places: ReadonlySet<number>,
  ) {
    this.scope = { device: device.id, places: JSON.stringify([...places]) };
    database.exec(
      `CREATE TEMP TABLE known (key INTEGER PRIMARY KEY, pool, claimed DEFAULT 0, id, place INT, ${COLUMNS})`,
    );
    for (const axis of AXES) {
      const open = `NOT claimed AND ${axis} NOT NULL`;
      database.exec(`CREATE INDEX temp.known_${axis} ON known (pool, place, ${axis}, width) WHERE ${open}`);
      const search = `${SELECT} WHERE ${open} AND pool = ? AND place = ? AND ${axis} BETWEEN ? AND ? ORDER BY ${axis}, width`;
      this.searches.set(axis, database.prepare(search));
    }
    this.setClaimed = database.prepare('UPDATE known SET claimed = 1 WHERE key = ? AND NOT claimed');
    this.replace = database.prepare(`UPDATE known SET (${COLUMNS}) = (${VALUES}) WHERE key = ?`);
  }

  /** Frees all that the last channel claimed, and adds what it brought. */
  startChannel(pools: readonly Pool[]): void {
    const { database } = this;
    database.exec('UPDATE known SET claimed = 0 WHERE claimed');
    for (const pool of pools) if (pool === 'imports' || !this.loaded.has(pool)) this.load(pool);
    const outline = database.prepare<[Pool], [number, string]>(`
      SELECT place, json_object(
        'first', min(time), 'last', max(time), 'widest', max(width), 'unzoned', total(NOT zoned), 'marks', count(mark),
        'timedBy', json_group_array(DISTINCT timed_by) FILTER (WHERE timed_by NOT NULL),
        'uptimeBy', json_group_array(DISTINCT uptime_by) FILTER (WHERE uptime_by NOT NULL))
      FROM known WHERE pool = ? GROUP BY place`);
    this.outlines.clear();
    for (const pool of pools) {
      const rows = outline.raw().all(pool);
      if (rows.length > 0) this.outlines.set(pool, new Map(rows.map(([place, json]) => [place, JSON.parse(json)])));
    }
  }

  /** The error that a report is of, if one is known that no other report of the channel has claimed. */
  claim(pool: Pool, place: number, report: Timestamps): Known | undefined {
    const outline = this.outlines.get(pool)?.get(place);
    if (!outline) return undefined;
    const known =
      this.find(pool, place, report, outline, 'exact') ??
      (outline.marks > 0 ? this.findMarked(pool, place, report) : undefined) ??
      this.find(pool, place, report, outline, 'near');
    return known && this.take(known);
  }

  /** Undefined if it is claimed already. */
  take(known: Known): Known | undefined {
    return this.setClaimed.run(known.key).changes > 0 ? known : undefined;
  }

  update({ key }: Known, timestamps: Timestamps): void {
    this.replace.run(...valuesOf(timestamps), key);
  }

  /** The device's records that have one of the two clocks, in the order of their import. */
  recordsWith(clock: 'uptime' | 'width', most: number): Known[] {
    const query = `${SELECT} WHERE pool = 'imports' AND ${clock} NOT NULL ORDER BY key LIMIT ?`;
    return this.database.prepare<[number], Known>(query).all(most);
  }

  /** By place, how many unclaimed records share no clock with this one. */
  incomparableWith({ width, uptime }: Timestamps): Map<number, number> {
    const query = this.database.prepare<unknown[], [number, number]>(`
      SELECT place, count(*) FROM known WHERE pool = 'imports' AND NOT claimed
        AND (? IS NULL OR width IS NULL) AND (? IS NULL OR uptime IS NULL) GROUP BY place`);
    return new Map(query.raw().all(width, uptime));
  }

  close(): void {
    this.database.exec('DROP TABLE known');
  }

  private findMarked(pool: Pool, place: number, report: Timestamps): Known | undefined {
    for (const known of this.searches.get('mark')?.iterate(pool, place, report.mark, report.mark) ?? []) {
      if (markDecides(known, report)) return known;
    }
    return undefined;
  }

  /** Of several that match, the earliest is taken, which leaves the most for the reports that follow. */
  private find(pool: Pool, place: number, report: Timestamps, outline: Outline, match: Match): Known | undefined {
    const { uptime, uptimeBy, time, clock, width, zoned, timedBy } = report;
    const search = (axis: Axis, at: number | null, before: number, after: number): Known | undefined => {
      if (at === null) return undefined;
      for (const known of this.searches.get(axis)?.iterate(pool, place, at - before, at + after) ?? []) {
        if (matchOf(known, report) === match) return known;
      }
      return undefined;
    };
    const [uptimeReach, reach] = [reachOf(match, uptimeBy, outline.uptimeBy), reachOf(match, timedBy, outline.timedBy)];
    const byUptime = uptimeReach === null ? undefined : search('uptime', uptime, uptimeReach, uptimeReach);
    if (byUptime || reach === null) return byUptime;
    const window = [(outline.widest ?? 0) + reach, (width ?? 0) + reach] as const;
    const { first, last, unzoned } = outline;
    const times =
      time === null && clock !== null && first !== null ? timesOfClock(clock, first, last ?? first) : [time];
    const clocks = !zoned || unzoned > 0 ? clocksOf(report, true) : [];
    let known: Known | undefined;
    for (const at of times) known ??= search('time', at, ...window);
    for (const at of clocks) known ??= search('clock', at, ...window);
    return known;
  }

  private load(pool: Pool): void {
    const sources: Record<Pool, string> = {
      imports: `(pool, id, place, ${COLUMNS}) SELECT @pool, id, place, ${COLUMNS} FROM import_records
        WHERE id > ${this.lastRecord} AND device = @device AND place ${IN_FILE}`,
      simulated: `(pool, place, ${COLUMNS}) SELECT @pool, place, ${COLUMNS} FROM import_records
        WHERE mark NOT NULL AND device IN (SELECT id FROM devices WHERE backend = 'sim') AND place ${IN_FILE}`,
      events: `(pool, place, time, width, zoned, timed_by) SELECT @pool, ${PLACE}, 1000 * time, 1000, 1, 'uevent'
        FROM events WHERE device = @device AND found_by = 'uevent' AND time NOT NULL AND ${PLACE} ${IN_FILE}`,
      receipts: `(pool, place, uptime, uptime_by, seqnum) SELECT @pool, ${PLACE}, round(uptime * 1e6), 'uevent', seqnum
        FROM counted_uevents WHERE device = @device AND uptime > 0 AND ${PLACE} ${IN_FILE}
          AND ${PLACE} || ' ' || seqnum NOT IN
            (SELECT place || ' ' || seqnum FROM import_records WHERE device = @device AND seqnum NOT NULL)`,
    };
    this.database.prepare(`INSERT INTO known ${sources[pool]}`).run({ ...this.scope, pool });
    this.loaded.add(pool);
    if (pool !== 'imports') return;
    this.lastRecord = this.database.prepare<[], number>('SELECT max(id) FROM import_records').pluck().get() ?? 0;
  }
}
