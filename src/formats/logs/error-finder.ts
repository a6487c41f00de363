// Records to errors: the kernel's debug message, the intel_l3_parity listener's, and udevadm's events, in any mix.
import { createHash } from 'node:crypto';
import { describeRow, type Location } from '../../spec/geometry.js';
import { grouped } from '../../text/numbers.js';
import { InputError } from '../../text/refusal.js';
import { MinuteWatch } from './joins.js';
import { atLine, type LoggedError, type LogSink, loggedError } from './logged-error.js';
import { HINT, holdsPiece, type Message, messageIn } from './messages.js';
import { readPrefix } from './prefix.js';
import { type LogRecord, singleSpaced } from './record.js';
import { releasedMark } from './released-mark.js';
import { type Timestamps, timestampsOf } from './timestamps.js';
import { UeventFinder } from './uevent-finder.js';

/** How syslog shortens a run of equal messages. */
const REPEATED = /message repeated (\d+) times?/;
/** In a whole file, so that a few lines cannot ask for hours of work. */
const MAX_REPEATS = 1_000_000;
const TRAIL_CHARACTERS = 16;

export class ErrorFinder {
  private readonly uevents: UeventFinder;
  private readonly minutes: MinuteWatch;
  private usedLines = 0;
  private repeats = 0;
  private last: { message: Message; error: LoggedError } | null = null;
  /** The host of the last message has logged nothing since, so its "last message repeated" is about that one. */
  private repeatable = false;
  private trail = '';

  constructor(
    private readonly name: string,
    private readonly sink: LogSink,
  ) {
    this.uevents = new UeventFinder(name, sink);
    this.minutes = new MinuteWatch(sink);
  }

  push(record: LogRecord): void {
    this.uevents.push(record);
    this.minutes.line(record.text);
    const follows = this.repeatable && this.isFromLastHost(record);
    if (follows) this.repeatable = false;
    if (follows || HINT.test(record.text)) atLine(this.name, record.line, () => this.takeMessages(record, follows));
  }

  /** Whether any line has reported an error. */
  get found(): boolean {
    return this.usedLines + this.uevents.usedLines > 0;
  }

  /** `lines` is how many the file has that are not blank. */
  end(lines: number): void {
    this.uevents.end();
    this.sink.skip(Math.max(lines - this.usedLines - this.uevents.usedLines, 0));
  }

  /** A central log has other hosts' lines between those of one. */
  private isFromLastHost({ text, origin }: LogRecord): boolean {
    if (text.trim() === '') return false;
    const host = this.last?.error.source.host;
    if (!host || text.includes(` ${host} `)) return true;
    return (readPrefix(singleSpaced(text), origin).origin.host ?? host) === host;
  }

  /** A line holds several where a crash or a paste took its line feeds. */
  private takeMessages(record: LogRecord, follows: boolean): void {
    let text = singleSpaced(record.text);
    let message = messageIn(text) ?? (follows ? this.repeatedIn(text) : null);
    if (message) this.usedLines += record.lines;
    for (let { raw } = record; message; message = messageIn(text)) {
      const prefix = text.slice(0, message.start);
      if (holdsPiece(prefix, true)) this.sink.damaged(record.line);
      this.takeMessage(message, prefix, releasedMark(raw) ?? releasedMark(text), record);
      [text, raw] = [text.slice(message.end), ''];
    }
    if (holdsPiece(text, false)) this.sink.damaged(record.line);
  }

  private repeatedIn(text: string): Message | null {
    if (!this.last || !text.includes('last message repeated')) return null;
    return REPEATED.test(text) ? { ...this.last.message, start: text.length, end: text.length } : null;
  }

  private takeMessage(message: Message, prefix: string, mark: string | null, record: LogRecord): void {
    const { by, location } = message;
    const repeated = REPEATED.exec(prefix);
    const { origin } = readPrefix(prefix.slice(0, repeated?.index), record.origin);
    const timestamps = timestampsOf(origin, by, mark || (origin.wall || origin.uptime ? null : this.trailTo(location)));
    let error = loggedError(location, record.line, by, origin, timestamps);
    const earlier = this.last?.error;
    const sameHost = origin.host === null || origin.host === earlier?.source.host;
    if (repeated && earlier && sameHost && describeRow(earlier) === describeRow(location)) {
      error = { ...error, source: earlier.source, timestamps: since(earlier.timestamps, timestamps) };
    }
    this.last = { message, error: { ...error, timestamps } };
    this.repeatable = true;
    this.minutes.error(prefix, origin.host);
    if (repeated) this.repeat(error, Number(repeated[1]));
    else this.sink.error(error);
  }

  /** The message that syslog quotes has the first error's time since boot, and not theirs. */
  private repeat(error: LoggedError, times: number): void {
    this.repeats += times;
    if (this.repeats > MAX_REPEATS) {
      throw new InputError(`the repeat counts pass the limit of ${grouped(MAX_REPEATS)} errors a file: lower them`);
    }
    // Nor can they all have come in one microsecond.
    const { width } = error.timestamps;
    const each = {
      ...error,
      timestamps: { ...error.timestamps, width: width && Math.max(width, 2), uptime: null, uptimeBy: null },
    };
    for (let count = 0; count < times; count++) this.sink.error(each);
  }

  /** A line with no stamp is known by the errors that lead up to it. A longer copy has the same, and another log has not. */
  private trailTo(location: Location): string {
    this.trail = createHash('sha256')
      .update(this.trail + describeRow(location))
      .digest('base64')
      .slice(0, TRAIL_CHARACTERS);
    return this.trail;
  }
}

/** The errors that syslog only counted came at any time since the one that it logged. */
function since(earlier: Timestamps, later: Timestamps): Timestamps {
  const { time, clock, width } = later;
  const gap = (clock ?? Number.NaN) - (earlier.clock ?? Number.NaN);
  if (clock === null || !(gap > 0)) return later;
  return { ...later, time: time && time - gap, clock: clock - gap, width: gap + (width ?? 0) };
}
