// A free page keeps the records that were pruned or forgotten. With the list of free pages damaged, a scan cannot tell
// it from a page that has lost its tree, and would count those errors again. A tree that is whole can tell.
import type { Database } from '../store/database.js';
import { ROW } from '../upkeep/compare.js';
import { EVENT_INDEX } from './scan.js';

const EVENTS = `SELECT ${ROW}, id, time FROM main.events UNION SELECT ${ROW}, id, time FROM listed_events`;

/** Takes such records out of a scanned history. False if too much is damaged to be sure of them all. */
export function dropStale(database: Database, damaged: ReadonlySet<string>): boolean {
  const countsWhole = !damaged.has('row_counts');
  const eventsKnown = !damaged.has('events') || !damaged.has(EVENT_INDEX);
  // They are made anew, and are only read to see whether errors have gone missing.
  if (damaged.has('day_counts')) database.exec('DELETE FROM main.day_counts');
  if (damaged.has('events') && eventsKnown) {
    database.exec('DELETE FROM main.events WHERE id NOT IN (SELECT id FROM listed_events)');
  }
  if (eventsKnown && !damaged.has('pruned_counts')) {
    if (!countsWhole) dropUnfoundedCounts(database);
    return true;
  }
  if (!eventsKnown) dropSurplusEvents(database, countsWhole);
  if (damaged.has('pruned_counts')) dropSurplusPruned(database, countsWhole);
  return countsWhole;
}

function dropUnfoundedCounts(database: Database): void {
  database.exec(`
    DELETE FROM main.row_counts WHERE (${ROW}) IN (SELECT ${ROW} FROM (
      SELECT ${ROW}, count FROM main.row_counts EXCEPT
      SELECT ${ROW}, sum(count) FROM (
        SELECT ${ROW}, 1 AS count FROM (${EVENTS}) UNION ALL SELECT ${ROW}, count FROM main.pruned_counts)
      GROUP BY ${ROW}))`);
}

/** A row's count says how many events it has kept, and pruning takes the oldest. */
function dropSurplusEvents(database: Database, countsWhole: boolean): void {
  database.exec(`
    CREATE TEMP TABLE surplus AS SELECT id FROM (
      SELECT id, count - pruned AS kept, row_number() OVER (PARTITION BY ${ROW} ORDER BY time DESC, id DESC) AS taken
      FROM (${EVENTS}) LEFT JOIN main.row_counts USING (${ROW}) WHERE id <= ifnull(last_event, id))
    WHERE ifnull(taken > kept, ${countsWhole});
    DELETE FROM main.events WHERE id IN surplus;
    DELETE FROM listed_events WHERE id IN surplus`);
}

function dropSurplusPruned(database: Database, countsWhole: boolean): void {
  database.exec(`
    DELETE FROM main.pruned_counts WHERE (${ROW}, day) IN (SELECT ${ROW}, day FROM (
      SELECT ${ROW}, day, pruned, sum(p.count) OVER (PARTITION BY ${ROW} ORDER BY day DESC) AS taken
      FROM main.pruned_counts AS p LEFT JOIN main.row_counts USING (${ROW}))
    WHERE ifnull(taken > pruned, ${countsWhole}))`);
}
