// Notices where another output was added to a file, as `>>` does. What follows may repeat what came before.
import type { LogSink } from './logged-error.js';
import { type Origin, UNKNOWN_ORIGIN } from './record.js';

const BOOT = /^-- Boot ([\da-f]{32}) --/;
const UPTIME = /^\[ *(\d+)\.\d{6}[\] ]/;
const TIME = /(\d\d:(\d\d)):(\d\d)/;
/** Time zones differ by whole quarters of an hour. */
const QUARTER = 900;
/** A logger may write lines this many seconds out of order. */
const DISORDER = 3;

/**
 * Follows the boots of `journalctl -o short-monotonic`, which has no date. Time goes back with no new boot named only at
 * a join. An output does not name its first boot, so one of the two may name a boot that the other has too.
 */
export class BootWatch {
  private boot: Origin | null = null;
  private uptime = 0;
  /** Since the last boot was named. */
  private wentBack = false;

  constructor(private readonly sink: LogSink) {}

  /** Gives the line's boot, if it is known. */
  push(text: string): Origin | null {
    const boot = BOOT.exec(text)?.[1];
    if (boot) {
      if (this.wentBack) this.sink.joined();
      [this.boot, this.uptime, this.wentBack] = [{ ...UNKNOWN_ORIGIN, boot }, 0, false];
    }
    const uptime = Number(UPTIME.exec(text)?.[1]);
    if (Number.isNaN(uptime)) return null;
    if (uptime < this.uptime - 1) {
      if (this.boot) this.sink.joined();
      [this.boot, this.wentBack] = [null, true];
    }
    this.uptime = uptime;
    return this.boot;
  }
}

/**
 * Two errors in one second look like one error given twice. Only the copy has lines of other times before it. Programs
 * may stamp their lines in zones of their own, so a time is judged by its place in the quarter of an hour.
 */
export class MinuteWatch {
  /** Those of the last error. */
  private time: RegExpExecArray | null = null;
  private host = '';
  /** The most seconds from then to a line since, that has another minute. Times before it count as nearly a quarter. */
  private furthest = 0;

  constructor(private readonly sink: LogSink) {}

  line(text: string): void {
    if (!this.time || this.furthest > 60 + DISORDER || !text.includes(this.host)) return;
    const time = TIME.exec(text);
    if (time && time[1] !== this.time[1]) this.furthest = Math.max(this.furthest, secondsFrom(this.time, time));
  }

  /** Call it before the sink has the error. Other hosts' lines prove nothing, for their clocks may be wrong. */
  error(prefix: string, host: string | null): void {
    const time = TIME.exec(prefix);
    if (time && time[1] === this.time?.[1] && this.furthest > secondsFrom(this.time, time) + DISORDER)
      this.sink.joined();
    [this.time, this.host, this.furthest] = [time, host ? ` ${host} ` : '', 0];
  }
}

function secondsFrom(from: RegExpExecArray, to: RegExpExecArray): number {
  const seconds = 60 * (Number(to[2]) - Number(from[2])) + Number(to[3]) - Number(from[3]);
  return ((seconds + 4 * QUARTER + DISORDER) % QUARTER) - DISORDER;
}
