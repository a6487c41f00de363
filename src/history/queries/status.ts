// The one definition of a device's health and totals, behind the command, the API, the dashboard and the metrics.
import { describeSubbank, SPARES } from '../../spec/geometry.js';
import { grouped, plural } from '../../text/numbers.js';
import { type Device, type SubbankLocation, subbanksOfDevice } from '../devices.js';
import { isoTime } from '../event.js';
import type { Database } from '../store/database.js';
import { lossReasons } from '../store/loss.js';
import { lastErrorTime } from './events.js';
import { type Background, describeBackground, measureBackground } from './evidence.js';

export const HEALTHS = ['ok', 'repaired', 'failing'] as const;
export type Health = (typeof HEALTHS)[number];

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
  /** The faulty rows that have no spare, and are not acknowledged. Any makes it exhausted. */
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
  /** What the verdicts on rows and spares rest on. */
  readonly background: Background & { readonly explanation: string };
  readonly subbanks: readonly SubbankStatus[];
}

interface StoredSpare {
  readonly row: number | null;
  readonly errors: number;
  readonly acknowledged: number;
}

/** A sub-bank as it is stored, before any verdict. */
interface Tally {
  readonly place: SubbankLocation;
  /** Of the rows that have failed. */
  readonly counts: readonly number[];
  readonly acknowledged: number;
  readonly lastTime: number | null;
  readonly spares: readonly StoredSpare[];
}

const FREE_SPARE: StoredSpare = { row: null, errors: 0, acknowledged: 0 };
const IN_SUBBANK = 'device = @device AND slice = @slice AND bank = @bank AND subbank = @subbank';

/** `troubles` are a running daemon's own reasons to be failing. */
export function readStatus(database: Database, device: Device, troubles: readonly string[] = []): Status {
  const snapshot = database.transaction((): Status => {
    const tallies = readTallies(database, device);
    const background = backgroundOf(device, tallies);
    const subbanks = tallies.map(subbankJudge(database, device, background));
    const errors = sum(subbanks.map((subbank) => subbank.errors));
    const reasons = [
      ...troubles,
      ...lossReasons(database),
      ...subbanks.flatMap((subbank) => reasonsOf(subbank, background)),
    ];
    const times = tallies.flatMap(({ place, lastTime }) => lastErrorTime(database, device, place, lastTime) ?? []);
    return {
      device: device.name,
      backend: device.backend,
      health: healthOf(reasons.length > 0, errors),
      reasons,
      errors,
      unacknowledged: errors - sum(tallies.map(({ acknowledged }) => acknowledged)),
      resets: database.prepare<[number], number>('SELECT resets FROM devices WHERE id = ?').pluck().get(device.id) ?? 0,
      lastError: isoTime(times.length > 0 ? Math.max(...times) : null),
      sparesLeft: subbanks.flatMap(({ spares }) => spares).filter(({ row }) => row === null).length,
      background: { ...background, explanation: describeBackground(background) },
      subbanks,
    };
  });
  return snapshot();
}

export function readBackground(database: Database, device: Device): Background {
  return backgroundOf(device, readTallies(database, device));
}

/** One pass over the lifetime counts. No verdict needs an event, so pruning changes none. */
function readTallies(database: Database, device: Device): Tally[] {
  type Totals = Pick<Tally, 'acknowledged' | 'lastTime'> & { counts: string };
  const totalsQuery = database.prepare<[object], Totals>(`
    SELECT json_group_array(count) AS counts, total(acknowledged) AS acknowledged, max(last_time) AS lastTime
    FROM row_counts WHERE ${IN_SUBBANK}`);
  const sparesQuery = database.prepare<[object], StoredSpare & { spare: number }>(
    `SELECT spare, row, errors, acknowledged FROM spares WHERE ${IN_SUBBANK}`,
  );
  return subbanksOfDevice(device).map((place) => {
    const key = { device: device.id, ...place };
    const spares: StoredSpare[] = new Array(SPARES).fill(FREE_SPARE);
    for (const stored of sparesQuery.all(key)) spares[stored.spare] = stored;
    const { counts, acknowledged, lastTime } = totalsQuery.get(key) as Totals;
    return { place, counts: JSON.parse(counts), acknowledged, lastTime, spares };
  });
}

function backgroundOf(device: Device, tallies: readonly Tally[]): Background {
  return measureBackground(
    device,
    ([] as number[]).concat(...tallies.map(({ counts }) => counts)),
    tallies.flatMap(({ place, spares }) => spares.map(({ errors }, spare) => ({ ...place, spare, errors }))),
  );
}

function subbankJudge(database: Database, device: Device, background: Background): (tally: Tally) => SubbankStatus {
  const { rowLimit, spareLimit } = background;
  const unservedQuery = database.prepare<[object], number>(`
    SELECT count(*) FROM row_counts
    WHERE ${IN_SUBBANK} AND count >= @rowLimit AND count > acknowledged AND row IS NOT @first AND row IS NOT @second`);
  return ({ place, counts, spares: stored }) => {
    const [first, second] = stored.map(({ row }) => row);
    const key = { device: device.id, ...place, rowLimit, first, second };
    const unservedRows = Math.max(...counts) < rowLimit ? 0 : (unservedQuery.pluck().get(key) as number);
    const spares = stored.map(({ row, errors, acknowledged }) => {
      return { row, errors, bad: errors >= spareLimit && errors > acknowledged };
    });
    const errors = sum(counts);
    const health = healthOf(unservedRows > 0 || spares.some(({ bad }) => bad), errors);
    return { ...place, health, errors, unservedRows, spares };
  };
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((all, number) => all + number, 0);
}

function healthOf(failing: boolean, errors: number): Health {
  if (failing) return 'failing';
  return errors > 0 ? 'repaired' : 'ok';
}

function reasonsOf(subbank: SubbankStatus, { quiet, rowLimit, spareLimit }: Background): string[] {
  const name = describeSubbank(subbank);
  const beyond = (limit: number): string => `more than the ${grouped(limit - 1)} that chance explains`;
  const rows = `${plural(subbank.unservedRows, 'repeatedly failing row')}${quiet ? '' : `, whose errors are ${beyond(rowLimit)}`}`;
  return [
    ...(subbank.unservedRows > 0 ? [`${name} is exhausted: no spare is left for ${rows}`] : []),
    ...subbank.spares.flatMap(({ bad, errors }, spare) => {
      const had = `it has had ${plural(errors, 'error')}${quiet ? '' : `, ${beyond(spareLimit)}`}`;
      return bad ? [`spare ${spare} of ${name} is bad: ${had}`] : [];
    }),
  ];
}
