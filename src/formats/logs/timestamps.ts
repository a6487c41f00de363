// When a log says that an error happened, on each clock that it has. Two reports of one error are matched by this.
import type { Receipt } from '../uevent.js';
import { readPrefix } from './prefix.js';
import { type Origin, UNKNOWN_ORIGIN, withoutColours } from './record.js';
import { stampsOfMark } from './released-mark.js';
import { SECOND } from './wall-time.js';

export type Reporter = 'kernel' | 'listener' | 'uevent' | 'export';

/** Whose stamp it is. A `relay` or the `journal` stamps the kernel's message in passing, and `dmesg` works out dates afterwards. `udev` passes a uevent on. */
export type Stamper = Reporter | 'relay' | 'journal' | 'dmesg' | 'udev';

/** The first four are as in `WallTime`. All times are in microseconds. */
export interface Timestamps {
  readonly time: number | null;
  readonly clock: number | null;
  readonly width: number | null;
  readonly zoned: 0 | 1 | null;
  readonly timedBy: Stamper | null;
  readonly uptime: number | null;
  readonly uptimeBy: Stamper | null;
  readonly boot: string | null;
  readonly seqnum: number | null;
  /** See `releasedMark`. */
  readonly mark: string | null;
  /** `LOG_START` and `LOG_END`, where they are true of every log that has the error. Null for neither. */
  readonly edge: number | null;
  /** The event's, in one of our exports. */
  readonly id: number | null;
}

/** The error is in a log's first burst, or its last. */
export const LOG_START = 1;
export const LOG_END = 2;

const NO_STAMPS = timestampsOf(UNKNOWN_ORIGIN, 'export', null);

export function timestampsOf(origin: Origin, reporter: Reporter, mark: string | null): Timestamps {
  const { wall, wallBy, boot, tag } = origin;
  // Before its clock runs, the kernel stamps every message with zero.
  const uptime = origin.uptime || null;
  const timedBy = reporter === 'kernel' ? (wallBy ?? (tag === '' || tag === 'kernel' ? 'kernel' : 'relay')) : reporter;
  return {
    time: wall?.time ?? null,
    clock: wall?.clock ?? null,
    width: wall?.width ?? null,
    zoned: wall && (wall.zoned ? 1 : 0),
    timedBy: wall && timedBy,
    uptime,
    uptimeBy: uptime === null ? null : reporter === 'kernel' ? origin.uptimeBy : reporter,
    boot,
    seqnum: null,
    mark: mark && (withoutColours(mark) || mark),
    edge: null,
    id: null,
  };
}

/** `time` is in milliseconds. A spreadsheet may have left it a coarser `width` than one. */
export function timestampsOfExport(time: number | null, id: number | null, width = 1000): Timestamps {
  if (time === null) return { ...NO_STAMPS, mark: 'event ', id };
  // biome-ignore format: in the order of the type
  return {
    time: 1000 * time, clock: null, width, zoned: 1, timedBy: 'export',
    uptime: null, uptimeBy: null, boot: null, seqnum: null, mark: null, edge: null, id,
  };
}

export function timestampsOfReceipt({ seqnum, uptime, sender }: Receipt): Timestamps {
  const uptimeBy = sender === 'UDEV' ? 'udev' : 'uevent';
  return { ...NO_STAMPS, seqnum, uptime: Math.round(uptime * SECOND) || null, uptimeBy };
}

/** For an error that release 0.1.0 imported. */
export function timestampsOfMark(mark: string): Timestamps {
  const event = /^event (\d+)$/.exec(mark);
  if (event) return { ...timestampsOfExport(Number(event[1]), null), mark };
  const { origin } = readPrefix(stampsOfMark(mark), UNKNOWN_ORIGIN);
  // A fine stamp may be the listener's, a moment before the kernel's. The mark does not say.
  return timestampsOf(
    origin.wall && origin.wall.width < SECOND ? { ...origin, wallBy: 'relay' } : origin,
    'kernel',
    mark,
  );
}

export function hasWallTime({ width }: Timestamps): boolean {
  return width !== null;
}

export function hasStamp(timestamps: Timestamps): boolean {
  return hasWallTime(timestamps) || timestamps.uptime !== null;
}
