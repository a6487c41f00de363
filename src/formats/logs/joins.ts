// Notices where another output was added to a file, as `>>` does. What follows may repeat what came before.
import type { LogSink } from './logged-error.js';
import { type Origin, UNKNOWN_ORIGIN } from './record.js';

const BOOT = /^-- Boot ([\da-f]{32}) --/;
const UPTIME = /^\[ *(\d+)\.\d{6}[\] ]/;
const MINUTE = /\d\d:\d\d(?=:\d\d)/;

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

/** Two errors in one second look like one error given twice. Only the copy has lines of other minutes before it. */
export class MinuteWatch {
  /** Those of the last error. */
  private minute: string | undefined;
  private host = '';
  private left = false;

  constructor(private readonly sink: LogSink) {}

  line(text: string): void {
    if (this.left || !this.minute || !text.includes(this.host)) return;
    this.left = (MINUTE.exec(text)?.[0] ?? this.minute) !== this.minute;
  }

  /** Call it before the sink has the error. Other hosts' lines prove nothing, for their clocks may be wrong. */
  error(prefix: string, host: string | null): void {
    const minute = MINUTE.exec(prefix)?.[0];
    if (this.left && minute === this.minute) this.sink.joined();
    [this.minute, this.host, this.left] = [minute, host ? ` ${host} ` : '', false];
  }
}
