import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { csvView } from '../../src/cli/event-export.js';
import { useDevice } from '../../src/history/devices.js';
import { csvPages } from '../../src/history/queries/event-csv.js';
import { pagesOf } from '../../src/history/queries/event-pages.js';
import { listEvents, pageScope } from '../../src/history/queries/events.js';
import { IN_MEMORY, openHistory } from '../../src/history/store/database.js';
import { DeviceTables } from '../../src/history/store/tables.js';

const NOON = Date.parse('2026-03-03T12:00:00Z');

const time = fc.option(fc.oneof(fc.nat(3), fc.nat(1000), fc.nat(3e11)).map((later) => NOON + later));
const event = fc.record({
  time,
  bank: fc.nat(3),
  subbank: fc.nat(1),
  row: fc.nat(2),
  raw: fc.option(fc.nat(0xffff_ffff)),
  failedSpare: fc.option(fc.nat(1), { freq: 2 }),
  reset: fc.constantFrom(null, 'render', 'full'),
  spare: fc.option(fc.nat(1)),
  displaced: fc.option(fc.nat(2047)),
});

function historyOf(events, name = 'card0') {
  const database = openHistory(IN_MEMORY);
  const device = useDevice(database, { name, backend: 'i915', slices: 1, banks: 4 });
  const tables = new DeviceTables(database, device);
  for (const one of events) tables.append({ ...one, slice: 0, foundBy: 'start-up' }, { ...one, action: 'no-spare' });
  return { database, device };
}

test('pages of any size give what sorting gives, across bursts, gaps and undated events', () => {
  const bound = time.map((value) => value ?? undefined);
  const bounds = fc.record({ since: bound, until: bound }, { requiredKeys: [] });
  const property = fc.property(
    fc.array(event, { size: 'medium' }),
    bounds,
    fc.nat(8),
    fc.nat(150),
    (events, filter, size, limit) => {
      const { database, device } = historyOf(events);
      const { since, until } = filter;
      const expected = events
        .map(({ time }, index) => [index + 1, time])
        .filter(([, time]) =>
          time === null ? (since ?? until) === undefined : time >= (since ?? 0) && time <= (until ?? time),
        )
        .sort((a, b) => (b[1] ?? 0) - (a[1] ?? 0) || b[0] - a[0]);
      const query = {
        ...pageScope(database, device, filter),
        columns: 'id, time',
        pageEvents: size + 1,
        keyOf: ([id, time]) => ({ id, time }),
      };
      const pages = [...pagesOf(database, query, limit)];
      expect(pages.flat()).toEqual(expected.slice(0, limit));
      expect(pages.filter(({ length }) => length === 0 || length > size + 1)).toEqual([]);
    },
  );
  fc.assert(property, { seed: 18, numRuns: 100 });
});

test('four times as many undated events take about four times as many reads', () => {
  const [few, many] = [1000, 4000].map((length) => {
    const undated = { time: null, row: 0, raw: null, failedSpare: null, reset: null, spare: null, displaced: null };
    const { database, device } = historyOf(
      Array.from({ length }, (_, at) => ({ ...undated, bank: at % 4, subbank: 0 })),
    );
    let reads = 0;
    database.function('read', (_id) => ++reads);
    const scope = pageScope(database, device, {});
    const query = { ...scope, sources: [`${scope.sources[0]} AND read(id)`], columns: 'id', pageEvents: 50 };
    expect([...pagesOf(database, { ...query, keyOf: (id) => ({ id, time: null }) }, length)].flat()).toHaveLength(
      length,
    );
    return reads;
  });
  expect(many / few).toBeLessThan(5);
});

test("SQLite's lines of CSV are those that the CSV library writes", async () => {
  const names = fc.constantFrom('0000:00:02.0', '=1+1', 'a,"b"');
  const property = fc.asyncProperty(fc.array(event, { minLength: 1 }), names, fc.nat(9), async (events, name, seen) => {
    const { database, device } = historyOf(events, name);
    database.exec(`UPDATE row_counts SET acknowledged_event = ${seen} WHERE row > 0`);
    const listed = listEvents(database, device);
    expect(listed[0]).toMatchObject({ device: name, backend: 'i915' });
    const expected = stringify(listed, { header: true, escape_formulas: true, cast: { boolean: String } });
    expect(csvView(database, [device]).page(listed, true)).toBe(expected);
    const lines = [...csvPages(database, device, {}, Number.POSITIVE_INFINITY)].flat();
    expect(lines.join('')).toBe(expected.slice(expected.indexOf('\n') + 1));
  });
  await fc.assert(property, { seed: 18, numRuns: 50 });
});
