// Tells by its first lines what kind of log a file is, and hands it to that parser.
import { InputError } from '../../text/refusal.js';
import { sniff, splitLines } from '../text.js';
import { csvLayoutOf, readCsvLog } from './csv-log.js';
import { looksLikeJson, readJsonLog } from './json-log.js';
import type { LogSink } from './logged-error.js';
import { readTextLog } from './text-log.js';

const HEAD_BYTES = 4096;

/** Read as lines, these would seem to hold no errors. */
const NOT_TEXT: readonly (readonly [magic: string, advice: string])[] = [
  ['PK\x03\x04', 'is a zip archive or a spreadsheet: unpack it, or save it as CSV'],
  ['LPKSHHRH', 'is a binary journal: pipe it through `journalctl -o short-iso-precise --file`'],
  ['SQLite format 3', 'is a database: import the output of `l3dpf history --limit 0 --csv`'],
];

/** `chunks` are UTF-8, and `name` is the file's name in messages. */
export async function readLog(chunks: AsyncGenerator<Buffer>, name: string, sink: LogSink): Promise<void> {
  const [bytes, whole] = await sniff(chunks, HEAD_BYTES);
  const advice = NOT_TEXT.find(([magic]) => bytes.toString('latin1', 0, magic.length) === magic)?.[1];
  if (advice) {
    await chunks.return(undefined);
    throw new InputError(`${name} ${advice}`);
  }
  const head = bytes.toString('utf8', 0, HEAD_BYTES);
  if (looksLikeJson(head)) return readJsonLog(whole, name, sink);
  const layout = csvLayoutOf(head);
  const lines = splitLines(whole, name);
  return layout ? readCsvLog(lines, layout, name, sink) : readTextLog(lines, name, sink);
}
