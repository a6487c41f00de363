// Records to errors, for what `udevadm monitor --property` prints, as it stands or logged line by line.
import { parityErrorIn, receiptOf, type Uevent, UeventParser } from '../uevent.js';
import { atLine, type LogSink, loggedError } from './logged-error.js';
import { readPrefix } from './prefix.js';
import { type LogRecord, type Origin, singleSpaced, UNKNOWN_ORIGIN } from './record.js';
import { timestampsOf } from './timestamps.js';
import { SECOND } from './wall-time.js';

/** A line of an event that follows a prefix: a logger's, grep's, or the marks of a quotation. */
const LOGGED =
  /(?<!\w)(?:(?:KERNEL|UDEV) *\[ *\d|(?:ACTION|DEV[A-Z]+|SUBSYSTEM|L3_PARITY_ERROR|ROW|BANK|SUBBANK|SLICE|SEQNUM|M(?:AJ|IN)OR)=[^\s=]*\s*$)/;
const BARE = /^\s*(?:KERNEL|UDEV|[A-Z_.][\w.]*=)/;
const PARITY = 'L3_PARITY_ERROR=1';
/** However that line is broken in two, one of the halves has this. */
const PARITY_PIECE = /L3_PA[A-Z_]*=?\s*$|ARITY_ERROR=1/;
const LOCATION = ['ROW', 'BANK', 'SUBBANK'];
const MAX_LISTENERS = 1000;

/** One udevadm's output, and the origin of its open event. */
interface Listener {
  readonly parser: UeventParser;
  origin: Origin | null;
}

export class UeventFinder {
  usedLines = 0;
  private readonly bare: Listener = { parser: new UeventParser(), origin: null };
  /** Their lines may be mixed with each other's. */
  private readonly logged = new Map<string, Listener>();

  constructor(
    private readonly name: string,
    private readonly sink: LogSink,
  ) {}

  push(record: LogRecord): void {
    const { text } = record;
    const possible = text.includes('=') || text.includes('KERNEL') || text.includes('UDEV');
    const start = possible ? (BARE.test(text) ? 0 : text.search(LOGGED)) : -1;
    if (PARITY_PIECE.test(text) && (start < 0 || text.slice(start).trim() !== PARITY)) this.sink.damaged(record.line);
    if (start < 0) {
      if (text.trim() === '') this.feed(this.bare, text, record, record.origin);
      return;
    }
    const { origin } = readPrefix(singleSpaced(text.slice(0, start)), record.origin);
    this.feed(this.listenerOf(origin), text.slice(start), record, origin);
  }

  end(): void {
    for (const listener of [this.bare, ...this.logged.values()]) {
      this.take(listener.parser.endIfWhole(), listener, true);
      const cut = listener.parser.push('', 0);
      if (cut?.properties.has('L3_PARITY_ERROR')) this.sink.damaged(cut.line);
    }
    this.logged.clear();
  }

  private listenerOf({ form, host, tag }: Origin): Listener {
    if (form === UNKNOWN_ORIGIN.form) return this.bare;
    if (this.logged.size > MAX_LISTENERS) this.end();
    const key = `${host} ${tag}`;
    const listener = this.logged.get(key) ?? { parser: new UeventParser(), origin: null };
    this.logged.set(key, listener);
    return listener;
  }

  private feed(listener: Listener, text: string, { line, raw }: LogRecord, origin: Origin): void {
    // A logger drops lines in a storm, and a crash leaves NULs. Any other gap comes from an edit, which can be mended.
    this.take(listener.parser.push(text, line), listener, listener !== this.bare || raw.includes('\0'));
    if (text.trim() !== '') listener.origin ??= origin;
  }

  private take(uevent: Uevent | null, listener: Listener, mayBeCut: boolean): void {
    if (!uevent) return;
    const { line, lines, sender, uptime, properties } = uevent;
    const logged = listener.origin ?? UNKNOWN_ORIGIN;
    listener.origin = null;
    const cut = properties.has('L3_PARITY_ERROR')
      ? mayBeCut && !LOCATION.every((key) => properties.get(key))
      : properties.has('SUBBANK') && uptime === null;
    if (cut) this.sink.damaged(line);
    atLine(this.name, line, () => {
      const location = cut ? null : parityErrorIn(uevent);
      if (!location) return;
      this.usedLines += lines;
      const receipt = receiptOf(uevent) ?? undefined;
      const form = listener === this.bare ? 'time since boot' : logged.form;
      const origin = { ...logged, form, uptime: uptime && Math.round(uptime * SECOND) };
      const timestamps = timestampsOf(origin, 'uevent', receipt ? null : `${sender} ${uptime ?? ''}`);
      const uptimeBy = sender === 'UDEV' ? 'udev' : timestamps.uptimeBy;
      const error = loggedError(location, line, 'uevent', origin, {
        ...timestamps,
        uptimeBy,
        seqnum: receipt?.seqnum ?? null,
      });
      this.sink.error({ ...error, receipt });
    });
  }
}
