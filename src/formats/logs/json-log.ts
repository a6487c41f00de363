// JSON that is not one journal entry a line: our exports, `journalctl -o json-pretty` and `dmesg --json`.
import { InputError } from '../../text/refusal.js';
import type { ErrorFinder } from './error-finder.js';
import { ExportedEvents, fieldName } from './exported-event.js';
import { recordsOfJson } from './journal.js';
import { ObjectCutter } from './json-objects.js';
import { atLine, type LoggedError, type LogSink } from './logged-error.js';
import { withoutColours } from './record.js';

/**
 * dmesg's lines also open with a bracket, and `journalctl -o json` is read as lines. Our array with text above it
 * counts as JSON, so that it is refused, and not taken for a log with no errors.
 */
export function looksLikeJson(head: string): boolean {
  if (/^\[\s*\{\s*"id"/m.test(head)) return true;
  return (
    /^\s*(\[\s*[{\]]|\{\s*")/.test(head) && !/^\s*\{.*"(?:__REALTIME_TIMESTAMP|__CURSOR|_BOOT_ID|MESSAGE)"/.test(head)
  );
}

/** Gives the number of lines in the entries of logs. */
export async function readJsonLog(
  chunks: AsyncIterable<Buffer>,
  name: string,
  sink: LogSink,
  finder: ErrorFinder,
): Promise<number> {
  const decoder = new TextDecoder();
  const events = new EventReader();
  let logLines = 0;
  const cutter = new ObjectCutter(name, (json, line, lines) => {
    const fields = atLine(name, line, () => fieldsOf(withoutColours(json).replaceAll('\0', '')));
    const raw = json.split('\n').find((text) => text.includes('Parity error')) ?? '';
    const records = recordsOfJson(fields, { line, lines, text: '', raw });
    if (!records) return atLine(name, line, () => sink.error(events.read(fields, line)));
    logLines += lines;
    for (const record of records) finder.push(record);
  });
  for await (const chunk of chunks) cutter.push(decoder.decode(chunk, { stream: true }));
  cutter.end();
  return logLines;
}

/** Nearly every object has the same keys as the last. */
class EventReader {
  private keys = '';
  private events: ExportedEvents | undefined;

  read(fields: object, line: number): LoggedError {
    const keys = Object.keys(fields);
    if (!this.events || keys.join() !== this.keys) this.events = new ExportedEvents(keys.map(fieldName), 'JSON');
    this.keys = keys.join();
    return this.events.read(Object.values(fields), line);
  }
}

function fieldsOf(text: string): Record<string, unknown> {
  try {
    return JSON.parse(text);
  } catch {
    throw new InputError('the record is not valid JSON: mend or export it again');
  }
}
