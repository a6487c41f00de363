import { checkRowAddress, type Location, MAX_BANKS, MAX_SLICES } from '../../spec/geometry.js';
import { checkRange, InputError } from '../../text/refusal.js';
import type { Receipt } from '../uevent.js';

/** One error as a file tells it. */
export interface LoggedError extends Location {
  readonly line: number;
  /** Milliseconds since 1970, if the file gives a whole date. */
  readonly time: number | null;
  /** When it happened, in the file's own terms. A row's errors that share a mark can only be counted. */
  readonly mark: string;
  /** Set when the file tells such errors apart, so that a second one with the same mark and serial is a copy. */
  readonly serial: number | null;
  readonly receipt?: Receipt;
  readonly exported?: Exported;
}

/** What our own exports add. */
interface Exported {
  readonly device: string | null;
  readonly simulated: boolean;
  readonly raw: number | null;
  readonly failedSpare: number | null;
}

/** Takes what a parser finds. */
export interface LogSink {
  error(error: LoggedError): void;
  /** A second report of the error before it. */
  echo(): void;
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
