// The one definition of a device's health and totals, behind the command, the API, the dashboard and the metrics.
import { describeSubbank, SPARES } from '../spec/geometry.js';
import { plural } from '../text/numbers.js';
import type { Database } from './database.js';
import { type Device, type SubbankLocation, subbanksOfDevice } from './devices.js';
import { isoTime } from './event.js';

export const HEALTHS = ['ok', 'repaired', 'failing'] as const;
export type Health = (typeof HEALTHS)[number];

interface SpareStatus {
  /** The row that it serves. */
  readonly row: number | null;
  readonly errors: number;
  /** It has failed since its errors were last acknowledged. */
  readonly bad: boolean;
}

export interface SubbankStatus extends SubbankLocation {
  readonly health: Health;
  readonly errors: number;
  /** The rows that have failed more than once, have no spare, and are not acknowledged. Any makes it exhausted. */
  readonly unservedRows: number;
  readonly spares: readonly SpareStatus[];
}

export interface Status {
  readonly device: string;
  readonly backend: Device['backend'];
  readonly health: Health;
  /** Why the health is `failing`. */
  readonly reasons: readonly string[];
  readonly errors: number;
  readonly unacknowledged: number;
  readonly resets: number;
  readonly lastError: string | null;
  readonly sparesLeft: number;
  readonly subbanks: readonly SubbankStatus[];
}

interface Totals {
  readonly errors: number;
  readonly unacknowledged: number;
  readonly unservedRows: number;
  readonly lastTime: number | null;
}

const FREE_SPARE: SpareStatus = { row: null, errors: 0, bad: false };
const IN_SUBBANK = 'device = @device AND slice = @slice AND bank = @bank AND subbank = @subbank';

/** `troubles` are a running daemon's own reasons to be failing. */
export function readStatus(database: Database, device: Device, troubles: readonly string[] = []): Status {
  const snapshot = database.transaction((): Status => {
    const parts = readSubbanks(database, device);
    const subbanks = parts.map(({ status }) => status);
    const sum = (name: 'errors' | 'unacknowledged'): number => parts.reduce((all, { totals }) => all + totals[name], 0);
    const reasons = [...troubles, ...subbanks.flatMap(reasonsOf)];
    const times = parts.flatMap(({ totals }) => totals.lastTime ?? []);
    return {
      device: device.name,
      backend: device.backend,
      health: healthOf(reasons.length > 0, sum('errors')),
      reasons,
      errors: sum('errors'),
      unacknowledged: sum('unacknowledged'),
      resets: database.prepare<[number], number>('SELECT resets FROM devices WHERE id = ?').pluck().get(device.id) ?? 0,
      lastError: isoTime(times.length > 0 ? Math.max(...times) : null),
      sparesLeft: subbanks.flatMap(({ spares }) => spares).filter(({ row }) => row === null).length,
      subbanks,
    };
  });
  return snapshot();
}

function readSubbanks(database: Database, device: Device): { status: SubbankStatus; totals: Totals }[] {
  const totalsQuery = database.prepare<[object], Totals>(`
    SELECT total(count) AS errors, total(count - acknowledged) AS unacknowledged, max(last_time) AS lastTime,
      total(count > 1 AND count > acknowledged AND row IS NOT @first AND row IS NOT @second) AS unservedRows
    FROM row_counts WHERE ${IN_SUBBANK}`);
  const sparesQuery = database.prepare<[object], { spare: number; row: number | null; errors: number; bad: number }>(
    `SELECT spare, row, errors, errors > acknowledged AS bad FROM spares WHERE ${IN_SUBBANK}`,
  );
  return subbanksOfDevice(device).map((place) => {
    const key = { device: device.id, ...place };
    const spares: SpareStatus[] = new Array(SPARES).fill(FREE_SPARE);
    for (const { spare, row, errors, bad } of sparesQuery.all(key)) spares[spare] = { row, errors, bad: bad === 1 };
    const totals = totalsQuery.get({ ...key, first: spares[0].row, second: spares[1].row }) as Totals;
    const { errors, unservedRows } = totals;
    const health = healthOf(unservedRows > 0 || spares.some(({ bad }) => bad), errors);
    return { status: { ...place, health, errors, unservedRows, spares }, totals };
  });
}

function healthOf(failing: boolean, errors: number): Health {
  if (failing) return 'failing';
  return errors > 0 ? 'repaired' : 'ok';
}

function reasonsOf(subbank: SubbankStatus): string[] {
  const name = describeSubbank(subbank);
  const exhausted = `${name} is exhausted: no spare is left for ${plural(subbank.unservedRows, 'repeatedly failing row')}`;
  return [
    ...(subbank.unservedRows > 0 ? [exhausted] : []),
    ...subbank.spares.flatMap(({ bad, errors }, spare) =>
      bad ? [`spare ${spare} of ${name} is bad: it has had ${plural(errors, 'error')}`] : [],
    ),
  ];
}
