// Logs made of lines: the kernel's debug message, the intel_l3_parity listener's, and udevadm's events, in any mix.
import { createHash } from 'node:crypto';
import { describeRow, type Location } from '../../spec/geometry.js';
import { grouped } from '../../text/numbers.js';
import { InputError } from '../../text/refusal.js';
import { parityErrorIn, receiptOf, type Uevent, UeventParser } from '../uevent.js';
import { atLine, checkAnyGpu, type LogSink } from './logged-error.js';
import { stampOf } from './stamp.js';

const KERNEL = /Parity error: (?:Slice = (-?\d+), )?Row = (-?\d+), Bank = (-?\d+), Sub bank = (-?\d+)/;
const LISTENER = /Parity error detected on: (-?\d+),(-?\d+),(-?\d+),(-?\d+)/;
/** How syslog shortens a run of equal messages. */
const REPEATED = /message repeated (\d+) times?/;
/** In a whole file, so that a few lines cannot ask for hours of work. */
const MOST_REPEATS = 1_000_000;
const TRAIL_CHARACTERS = 16;

export async function readTextLog(batches: AsyncIterable<string[]>, name: string, sink: LogSink): Promise<void> {
  const log = new TextLog(name, sink);
  for await (const lines of batches) for (const text of lines) log.push(text);
  log.end();
}

class TextLog {
  private readonly uevents = new UeventParser();
  private line = 0;
  private usedLines = 0;
  private repeats = 0;
  /** The last message about an error. */
  private last: { line: number; location: Location } | null = null;
  /** The errors of the current second that only one of the kernel (above zero) and the listener has told. */
  private readonly unpaired = new Map<string, number>();
  private second: string | null = null;
  private trail = '';

  constructor(
    private readonly name: string,
    private readonly sink: LogSink,
  ) {}

  push(text: string): void {
    this.line++;
    if (text.trim() === '') this.usedLines++;
    const uevent = this.uevents.push(text, this.line);
    if (uevent) this.takeUevent(uevent);
    if (text.includes('Parity') || this.last?.line === this.line - 1) {
      // A log pasted from a web page has no-break spaces.
      atLine(this.name, this.line, () => this.takeMessage(text.replace(/\s{2,}|[^\S ]/g, ' ')));
    }
  }

  end(): void {
    const uevent = this.uevents.endIfWhole();
    if (uevent) this.takeUevent(uevent);
    this.sink.skip(Math.max(this.line - this.usedLines, 0));
  }

  private takeUevent(uevent: Uevent): void {
    const { line, lines, sender, uptime } = uevent;
    atLine(this.name, line, () => {
      const location = parityErrorIn(uevent);
      if (!location) return;
      checkAnyGpu(location);
      this.usedLines += lines;
      const receipt = receiptOf(uevent) ?? undefined;
      const { slice, bank, subbank, row } = location;
      this.sink.error({
        slice,
        bank,
        subbank,
        row,
        line,
        time: null,
        mark: `${sender} ${uptime ?? ''}`,
        serial: null,
        receipt,
      });
    });
  }

  private takeMessage(text: string): void {
    const kernel = KERNEL.exec(text);
    const message = kernel ?? LISTENER.exec(text);
    const repeated = REPEATED.exec(text);
    const location = message ? locationOf(message) : text.includes('last message repeated') && this.last?.location;
    const start = repeated ?? message;
    if (!location || !start) return;
    checkAnyGpu(location);
    const repeats = Number(repeated?.[1] ?? 1);
    if (repeated) this.repeats += repeats;
    if (this.repeats > MOST_REPEATS) {
      throw new InputError(`the repeat counts pass the limit of ${grouped(MOST_REPEATS)} errors a file: lower them`);
    }
    this.usedLines++;
    this.last = { line: this.line, location };
    const { time, mark, exact, second } = stampOf(text, start.index);
    const { slice, bank, subbank, row } = location;
    const serial = exact && !repeated ? 0 : null;
    const error = { slice, bank, subbank, row, line: this.line, time, mark: mark || this.trailTo(location), serial };
    for (let count = 0; count < repeats; count++) {
      if (message && this.pairs(location, second, kernel ? 1 : -1)) this.sink.echo();
      else this.sink.error(error);
    }
  }

  /** A line with no stamp is known by the errors that lead up to it. A longer copy has the same, and another log has not. */
  private trailTo(location: Location): string {
    this.trail = createHash('sha256')
      .update(this.trail + describeRow(location))
      .digest('base64')
      .slice(0, TRAIL_CHARACTERS);
    return this.trail;
  }

  /** A system log can hold both the kernel's message and the listener's for one error. True for the later of the two. */
  private pairs(location: Location, second: string | null, side: 1 | -1): boolean {
    if (second === null) return false;
    if (second !== this.second) this.unpaired.clear();
    this.second = second;
    const key = describeRow(location);
    const balance = this.unpaired.get(key) ?? 0;
    this.unpaired.set(key, balance + side);
    return balance * side < 0;
  }
}

function locationOf([, slice = '0', row, bank, subbank]: RegExpExecArray): Location {
  return { slice: Number(slice), bank: Number(bank), subbank: Number(subbank), row: Number(row) };
}
