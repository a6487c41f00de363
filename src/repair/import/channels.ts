import type { LoggedError, Source } from '../../formats/logs/logged-error.js';
import { type Timestamps, timestampsOfExport } from '../../formats/logs/timestamps.js';
import { SECOND } from '../../formats/logs/wall-time.js';
import { grouped } from '../../text/numbers.js';
import { InputError } from '../../text/refusal.js';

/** A series of reports in which no error comes twice: one source's, in one file, until its clock goes back. */
export interface Channel {
  readonly id: number;
  readonly source: Source;
  /** What its first report said. The others have the same clocks. */
  readonly first: Timestamps;
  reports: number;
}

const MOST_SOURCES = 1000;
/** Each channel costs a pass over what is known, and a log that is printed newest first would have one a line. */
const MOST_RESTARTS = 16;
const STEP_BACK = 3 * SECOND;

/** Sorts reports into channels. Only reports in different channels can be taken for one error by their times. */
export class Channels {
  readonly all: Channel[] = [];
  /** Numbers each file, and each output in a file that joins several. */
  private part = 0;
  private joins = 0;
  private readonly open = new Map<string, { channel: Channel; clock: number; restarts: number }>();
  private last: { source: Source; channel: Channel } | undefined;

  startFile(): void {
    this.joins = 0;
    this.startPart();
  }

  startPart(): void {
    if (this.joins++ > MOST_RESTARTS) return;
    this.part++;
    this.open.clear();
  }

  add(error: LoggedError): Channel {
    const { source, timestamps } = error;
    if (source !== this.last?.source || timestamps) this.last = { source, channel: this.find(error) };
    this.last.channel.reports++;
    return this.last.channel;
  }

  keyOf({ reporter, form, tag }: Source): string {
    return `${this.part} ${reporter} ${form} ${tag}`;
  }

  /** Those that say most come first: they give the events their dates, and tie the clocks of the others together. */
  bestFirst(): Channel[] {
    const worth = ({ first: { time, clock, uptime }, source }: Channel): number =>
      8 * Number(clock !== null && uptime !== null && time !== null) +
      4 * Number(time !== null) +
      2 * Number(clock !== null && uptime !== null) +
      Number(source.reporter === 'kernel');
    return this.all.toSorted((a, b) => worth(b) - worth(a));
  }

  private find({ source, timestamps, time }: LoggedError): Channel {
    const key = this.keyOf(source);
    const clock = timestamps?.time ?? timestamps?.clock ?? Number.NaN;
    let open = this.open.get(key);
    // Logs that overlap are often joined into one.
    if (!open || (clock + (timestamps?.width ?? 0) < open.clock - STEP_BACK && open.restarts < MOST_RESTARTS)) {
      if (this.open.size === MOST_SOURCES) {
        throw new InputError(
          `the errors come from more than ${grouped(MOST_SOURCES)} programs or devices: split the file`,
        );
      }
      const channel = { id: this.all.length, source, first: timestamps ?? timestampsOfExport(time), reports: 0 };
      this.all.push(channel);
      open = { channel, clock, restarts: open ? open.restarts + 1 : 0 };
      this.open.set(key, open);
    }
    open.clock = clock;
    return open.channel;
  }
}
