// Pages have no checksums, so a flipped bit can leave an event that looks sound. It then differs from its entry in the
// index by row, and to take both would count one error twice. The other index and the row's count decide between them.
import type { Database } from '../store/database.js';
import { ROW } from '../upkeep/compare.js';

/** An event or an entry of the index that has no twin in the other. */
interface Claim {
  readonly id: number;
  readonly place: string;
  readonly time: number | null;
  /** One if the other index has it, and one if its row's count is short of an event. */
  readonly votes: number;
}

const KEY = `id, ${ROW}, time`;

/** Call it when the table and the index were both read whole. Gives how many events could not be decided. */
export function settleDisputes(database: Database): number {
  database.exec(`
    CREATE TEMP TABLE in_table AS SELECT ${KEY} FROM main.events EXCEPT SELECT ${KEY} FROM listed_events;
    CREATE TEMP TABLE in_index AS SELECT ${KEY} FROM listed_events EXCEPT SELECT ${KEY} FROM main.events`);
  const [events, entries] = ['in_table', 'in_index'].map((table) => listClaims(database, table));
  const ofEntry = `FROM in_index WHERE id = @id AND json_array(${ROW}) = @place AND time IS @time`;
  const mend = database.prepare(`UPDATE OR IGNORE main.events SET (${KEY}) = (SELECT ${KEY} ${ofEntry}) WHERE id = ?`);
  const dropEntry = database.prepare(`DELETE ${ofEntry}`);
  let undecided = 0;
  for (const event of events) {
    const inRow = entries.filter(({ place }) => place === event.place);
    const rival =
      inRow.find(({ time }) => time === event.time) ??
      entries.find(({ id }) => id === event.id) ??
      // Two that have every vote are two errors, each of which one tree has lost.
      inRow.find(({ votes }) => votes + event.votes < 4);
    if (!rival) continue;
    entries.splice(entries.indexOf(rival), 1);
    if (rival.votes > event.votes) mend.run(event.id, rival);
    if (rival.votes === event.votes) undecided++;
    dropEntry.run(rival);
  }
  for (const entry of entries) if (entry.votes === 0) dropEntry.run(entry);
  database.exec('DELETE FROM listed_events; INSERT OR IGNORE INTO listed_events SELECT * FROM in_index');
  return undecided;
}

function listClaims(database: Database, table: string): Claim[] {
  const query = database.prepare<[], Claim>(`
    SELECT id, json_array(${ROW}) AS place, time, EXISTS (
      SELECT 1 FROM timed_events AS t WHERE t.id = c.id AND t.time IS c.time
        AND (t.device, t.slice, t.bank, t.subbank) = (c.device, c.slice, c.bank, c.subbank)
    ) + ifnull(count - pruned > (
      SELECT count(*) FROM main.events
      WHERE (${ROW}) = (c.device, c.slice, c.bank, c.subbank, c.row) AND id NOT IN (SELECT id FROM in_table)
    ), 0) AS votes
    FROM ${table} AS c LEFT JOIN main.row_counts USING (${ROW})`);
  return query.all();
}
