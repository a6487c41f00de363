// The prune schedule: events, then what imports keep of them, then the space that both have left.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { isoTime } from '../../history/event.js';
import type { Database } from '../../history/store/database.js';
import type { Store } from '../../history/store/store.js';
import { compact } from '../../history/upkeep/compact.js';
import { hasEventsBetween, type PruneLimits, pruneEvents } from '../../history/upkeep/prune.js';
import { pruneImportRecords } from '../../repair/import/prune.js';
import { plural } from '../../text/numbers.js';
import { messageOf } from '../../text/refusal.js';
import { type Reading, TrustedClock } from '../state/trusted-clock.js';
import type { Task } from './schedules.js';

/** Between the steps of a pruning, so that recoveries and other writers get their turn. */
const PAUSE_MS = 20;
/** A smaller difference between the clocks is not worth a word. */
const MIN_JUMP_MS = 60_000;
/** An event is from the future when no time zone can explain its date. */
const FUTURE_MS = 86_400_000;
/** New events soon fill less free space than this share of the file. */
const MIN_FREE_SHARE = 0.25;

/** Here `olderThan` is an age, in milliseconds. */
export function pruneTask(limits: PruneLimits, store: Store, stateDir: string, log: Logger): Task['run'] {
  const clock = new TrustedClock(stateDir);
  let warned = false;
  return async (stopping) => {
    const { database } = store;
    const reading = clock.read();
    const age = limits.olderThan;
    const doubt = age === undefined ? null : clockWarning(reading, age, database);
    if (doubt && !warned) log.warn(`prune: ${doubt}`);
    warned = doubt !== null;
    const olderThan = age && reading.earliest - age;
    const events = await inSteps(
      pruneEvents(database, { ...limits, olderThan, futureAfter: reading.latest + FUTURE_MS }),
      store,
      stopping,
    );
    const records = stopping.aborted ? 0 : await inSteps(pruneImportRecords(database), store, stopping);
    const done = [
      events > 0 && `removed ${plural(events, 'event')}`,
      records > 0 && `folded ${plural(records, 'record')} of imports`,
      !stopping.aborted && (await giveSpaceBack(store, stopping)),
      doubt,
    ];
    return done.filter(Boolean).join('; ') || null;
  };
}

/** Null unless the wall clock alone would have removed more. */
function clockWarning({ earliest, latest, lead }: Reading, age: number, database: Database): string | null {
  if (lead < MIN_JUMP_MS || !hasEventsBetween(database, earliest - age, latest - age)) return null;
  return (
    `the clock has jumped to ${isoTime(latest)}, or the daemon was stopped until then, ` +
    `so ages are counted from ${isoTime(earliest)}`
  );
}

async function inSteps(steps: Iterable<number>, store: Store, stopping: AbortSignal): Promise<number> {
  let removed = 0;
  for (const step of steps) {
    removed += step;
    // Left to pile up, a step's scattered pages would make one long checkpoint, perhaps inside a recovery.
    store.disk.maintain();
    await sleep(PAUSE_MS);
    if (stopping.aborted) break;
  }
  return removed;
}

async function giveSpaceBack(store: Store, stopping: AbortSignal): Promise<string | null> {
  try {
    const bytes = await store.duringUpkeep(() => compact(store.database, MIN_FREE_SHARE, stopping));
    return bytes > 0 ? `gave back ${plural(bytes, 'byte')}` : null;
  } catch (error) {
    return `could not give the free space back (${messageOf(error)})`;
  }
}
