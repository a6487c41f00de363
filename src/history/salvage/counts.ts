// Makes the counts and the events of a scanned history agree, by rebuilding each from the other and from the backup.
// A count is never lowered, and no event is made up: an error without one is counted as pruned.
import type { Database } from '../store/database.js';
import { EVENT_DAY } from '../store/day-counts.js';
import { ROW } from '../upkeep/compare.js';

export interface CountRepairs {
  /** Errors that stay counted, and have lost their event. */
  readonly withoutEvent: number;
  /** Errors that stay counted, and have lost their day too. */
  readonly withoutDay: number;
  /** Errors that the totals by day held, and no row's count does. */
  readonly withoutRow: number;
  /** Errors that the rows' counts hold, and the totals by day did not. */
  readonly surplus: number;
  /** Rows whose own count was gone or too low. */
  readonly rebuiltRows: number;
}

const ADD_UP = 'ON CONFLICT DO UPDATE SET count = count + excluded.count';

export function rebuildCounts(database: Database, countsDamaged: boolean): CountRepairs {
  const number = (sql: string): number => database.prepare(sql).pluck().get() as number;
  takeListedEvents(database);
  const byDay = number(`
    SELECT (SELECT total(count) FROM day_counts) +
      (SELECT count(*) FROM known_events WHERE id > (SELECT max(last_event) FROM tally))`);
  const rebuiltRows = raiseCounts(database, countsDamaged);
  fillFromBackup(database);
  const withoutEvent = number('SELECT count(*) FROM listed_events');
  const withoutDay = number('SELECT total(missing) FROM shortfalls');
  countAsPruned(database);
  const gain = number('SELECT total(count) FROM row_counts') - byDay;
  return { withoutEvent, withoutDay, withoutRow: Math.max(-gain, 0), surplus: Math.max(gain, 0), rebuiltRows };
}

/** The index names the events that the table has lost. Those that the backup lacks stay in `listed_events`. */
function takeListedEvents(database: Database): void {
  database.exec(`
    CREATE TEMP TABLE backed_rows AS SELECT * FROM backup.row_counts AS b WHERE NOT EXISTS (
      SELECT 1 FROM main.audit AS a WHERE a.id NOT IN (SELECT id FROM backup.audit) AND a.device = b.device
        AND (a.row IS NULL OR (a.slice, a.bank, a.subbank, a.row) = (b.slice, b.bank, b.subbank, b.row)));
    DELETE FROM listed_events
      WHERE id IN (SELECT id FROM main.events) OR rowid NOT IN (SELECT min(rowid) FROM listed_events GROUP BY id);
    INSERT INTO main.events
      SELECT b.* FROM listed_events AS l JOIN backup.events AS b USING (id, ${ROW}) WHERE b.time IS l.time;
    DELETE FROM listed_events WHERE id IN (SELECT id FROM main.events);
    CREATE TEMP VIEW known_events AS
      SELECT ${ROW}, id, time FROM main.events UNION ALL SELECT ${ROW}, id, time FROM listed_events;
    CREATE TEMP VIEW known_errors AS
      SELECT ${ROW}, sum(errors) AS errors, max(id) AS id, max(time) AS time FROM (
        SELECT ${ROW}, count(*) AS errors, max(id) AS id, max(time) AS time FROM main.events GROUP BY ${ROW} UNION ALL
        SELECT ${ROW}, 1, id, time FROM listed_events UNION ALL
        SELECT ${ROW}, count, 0, NULL FROM main.pruned_counts)
      GROUP BY ${ROW};
    CREATE TEMP VIEW shortfalls AS
      SELECT ${ROW}, count - ifnull(errors, 0) AS missing FROM main.row_counts LEFT JOIN known_errors USING (${ROW})
      WHERE missing > 0`);
}

/** A lost count is the backup's plus the events since, and no count is below what is on record. Gives the rows changed. */
function raiseCounts(database: Database, countsDamaged: boolean): number {
  database.exec(`CREATE TEMP TABLE found_counts AS SELECT ${ROW}, count FROM main.row_counts`);
  if (countsDamaged) {
    database.exec(`
      INSERT OR IGNORE INTO main.row_counts
      SELECT ${ROW}, count + ifnull(later, 0), 0, last_event, last_time, acknowledged, acknowledged_event,
        first_time, spare_errors
      FROM backed_rows LEFT JOIN (
        SELECT ${ROW}, count(*) AS later FROM known_events JOIN backup.row_counts USING (${ROW})
        WHERE id > last_event GROUP BY ${ROW}) USING (${ROW})`);
  }
  database.exec(`
    INSERT INTO main.row_counts (${ROW}, count, last_event, last_time) SELECT * FROM known_errors WHERE true
    ON CONFLICT DO UPDATE SET
      count = max(count, excluded.count),
      last_event = max(last_event, excluded.last_event),
      last_time = coalesce(max(last_time, excluded.last_time), last_time, excluded.last_time)`);
  // A pruned error has only its day, so the start of that day stands in for its time.
  database.exec(`
    UPDATE main.row_counts AS c SET
      first_time = ifnull(c.first_time, e.first),
      spare_errors = max(c.spare_errors, e.in_spare)
    FROM (SELECT ${ROW}, min(time) AS first, sum(on_spare) AS in_spare FROM (
      SELECT ${ROW}, time, on_spare FROM main.events UNION ALL SELECT ${ROW}, time, 0 FROM listed_events UNION ALL
      SELECT ${ROW}, unixepoch(day) * 1000, 0 FROM main.pruned_counts) GROUP BY ${ROW}) AS e
    WHERE (c.device, c.slice, c.bank, c.subbank, c.row) = (e.device, e.slice, e.bank, e.subbank, e.row)`);
  const changed = `SELECT count(*) FROM (SELECT ${ROW}, count FROM main.row_counts EXCEPT SELECT * FROM found_counts)`;
  return database.prepare(changed).pluck().get() as number;
}

/**
 * Where a count is above what is on record, the backup's pruned errors fill the gap, and then its newest events.
 * An event from a day on which its row has been pruned since is not missing, and stays out.
 */
function fillFromBackup(database: Database): void {
  const gaps = `CREATE TEMP TABLE gaps AS SELECT ${ROW}, missing FROM shortfalls JOIN backed_rows USING (${ROW})`;
  const prunedIn = (schema: string): string => `ifnull((SELECT count FROM ${schema}.pruned_counts AS p
    WHERE (${ROW}, day) = (e.device, e.slice, e.bank, e.subbank, e.row, ${EVENT_DAY})), 0)`;
  database.exec(`
    ${gaps};
    INSERT INTO main.pruned_counts SELECT ${ROW}, day, count FROM (
      SELECT *, sum(count) OVER (PARTITION BY ${ROW} ORDER BY day) AS taken
      FROM gaps JOIN backup.pruned_counts AS b USING (${ROW})
      WHERE NOT EXISTS (SELECT 1 FROM main.pruned_counts
        WHERE (${ROW}, day) = (b.device, b.slice, b.bank, b.subbank, b.row, b.day)))
    WHERE taken <= missing;
    DROP TABLE gaps;
    ${gaps};
    INSERT INTO main.events SELECT * FROM backup.events WHERE id IN (SELECT id FROM (
      SELECT id, missing, row_number() OVER (PARTITION BY ${ROW} ORDER BY time DESC, id DESC) AS taken
      FROM gaps JOIN backup.events AS e USING (${ROW})
      WHERE id NOT IN (SELECT id FROM main.events) AND id NOT IN (SELECT id FROM listed_events)
        AND ${prunedIn('main')} <= ${prunedIn('backup')})
    WHERE taken <= missing)`);
}

/** New ids then go on above every id that was seen. */
function countAsPruned(database: Database): void {
  database.exec(`
    INSERT INTO main.pruned_counts SELECT ${ROW}, 'undated', missing FROM shortfalls WHERE true ${ADD_UP};
    INSERT INTO main.pruned_counts SELECT ${ROW}, ${EVENT_DAY}, 1 FROM listed_events WHERE true ${ADD_UP};
    UPDATE main.row_counts AS c SET pruned = (
      SELECT ifnull(sum(count), 0) FROM main.pruned_counts
      WHERE (${ROW}) = (c.device, c.slice, c.bank, c.subbank, c.row));
    CREATE TEMP TABLE last_ids AS
      SELECT last_event FROM main.tally UNION ALL SELECT last_event FROM backup.tally UNION ALL
      SELECT max(last_event) FROM main.row_counts;
    DELETE FROM main.tally;
    INSERT INTO main.tally
      SELECT max(ifnull(max(last_event), 0), (SELECT ifnull(max(id), 0) FROM main.events)) FROM last_ids`);
}
