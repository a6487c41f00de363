import { checkRowAddress, type Location, MAX_BANKS, MAX_SLICES } from '../../spec/geometry.js';
import { checkRange, InputError } from '../../text/refusal.js';
import type { Receipt } from '../uevent.js';
import type { Origin } from './record.js';
import type { Reporter, Timestamps } from './timestamps.js';

/** Who reported an error, and how. One source reports each error once, and another may report it again. */
export interface Source {
  readonly reporter: Reporter;
  readonly form: string;
  /** The program that logged it, or the device that an event was exported from. */
  readonly tag: string;
  readonly host: string | null;
  readonly machine: string | null;
  /** It is an export of a simulated device. */
  readonly simulated: boolean;
}

/** As a `failedSpare`: the error was in a spare, and its record does not say which. */
export const UNNAMED_SPARE = -1;

/** One error as a file tells it. */
export interface LoggedError extends Location {
  readonly line: number;
  /** Milliseconds since 1970, if the file gives a whole date. */
  readonly time: number | null;
  readonly source: Source;
  readonly timestamps: Timestamps;
  /** What a uevent adds. */
  readonly receipt?: Receipt;
  /** What our own exports add. */
  readonly raw?: number | null;
  readonly failedSpare?: number | null;
}

/** Takes what a parser finds. */
export interface LogSink {
  error(error: LoggedError): void;
  /** What follows is another output that was added to the file, so it may repeat what came before. */
  joined(): void;
  /** A line that holds part of a report, and cannot be read. */
  damaged(line: number): void;
  /** Lines that report no error, damaged ones included. */
  skip(lines: number): void;
}

/** Refuses a location that no GPU has. */
export function checkAnyGpu(location: Location): void {
  checkRange('slice', location.slice, MAX_SLICES - 1);
  checkRowAddress(location, MAX_BANKS);
}

/** Names the file and the line in any refusal. */
export function atLine<Result>(name: string, line: number, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${name}:${line}: ${error.message}`) : error;
  }
}

/** An error from a log. */
export function loggedError(
  location: Location,
  line: number,
  reporter: Reporter,
  { form, tag, host, machine, wall }: Origin,
  timestamps: Timestamps,
): LoggedError {
  checkAnyGpu(location);
  const { slice, bank, subbank, row } = location;
  const time = typeof wall?.time === 'number' ? Math.floor(wall.time / 1000) : null;
  const source = { reporter, form, tag, host, machine, simulated: false };
  return { slice, bank, subbank, row, line, time, source, timestamps };
}
