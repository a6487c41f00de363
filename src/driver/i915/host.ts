// What the i915 driver needs of the process that runs it: a source of uevents, a log and a clock.

/** Where uevents come from. It gives bytes until it ends, fails or is stopped. */
export interface Source {
  readonly name: string;
  /** A `file` starts over each time that it is opened, and standard input cannot be opened again. */
  readonly kind: 'udevadm' | 'pipe' | 'file' | 'stdin';
  /** The bytes that it gave last were there before the daemon started. */
  readonly behind?: boolean;
  /** Calls `onOpen` once events will be heard. */
  read(signal: AbortSignal, onOpen: () => void): AsyncGenerator<Buffer>;
}

/** The daemon's log, as far as the i915 driver uses it. */
export interface Notices {
  info(text: string): void;
  warn(text: string): void;
}

/** Seconds on CLOCK_MONOTONIC, which is the clock of udevadm's stamps. */
export function uptime(): number {
  return Number(process.hrtime.bigint()) / 1e9;
}
