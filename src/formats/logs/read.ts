// Tells by its first lines what kind of file this is, and hands it to the stages that read that kind.
import { InputError } from '../../text/refusal.js';
import { sniff, splitLines, squeezeNuls } from '../text.js';
import { checkNoTable, csvLayoutOf, readCsvLog } from './csv-log.js';
import { ErrorFinder } from './error-finder.js';
import { looksLikeJson, readJsonLog } from './json-log.js';
import type { LogSink } from './logged-error.js';
import { withoutColours } from './record.js';
import { readTextLog } from './text-log.js';

const HEAD_BYTES = 4096;
const UNPACK = 'unpack it, and name the logs in it';
const EXPORT = 'import the output of `l3dpf history --csv`';

/** Read as lines, these would seem to hold no errors, or only some. */
const NOT_LOGS: readonly (readonly [magic: string, advice: string])[] = [
  ['PK\x03\x04', 'is a zip archive or a spreadsheet: unpack it, or save it as CSV'],
  ['7z\xbc\xaf', `is a 7z archive: ${UNPACK}`],
  ['Rar!\x1a', `is a RAR archive: ${UNPACK}`],
  ['!<arch>\n', `is an ar archive: ${UNPACK}`],
  ...['070701', '070702', '070707', '\xc7\x71'].map((magic) => [magic, `is a cpio archive: ${UNPACK}`] as const),
  ['\xd0\xcf\x11\xe0', 'is a spreadsheet or a document: save it as CSV or plain text'],
  ['%PDF-', 'is a PDF file: save it as plain text'],
  ['LPKSHHRH', 'is a binary journal: pipe it through `journalctl -o export --file`'],
  ['SQLite format 3', `is a database: ${EXPORT}`],
  ['   event  time  ', `is the table that \`l3dpf history\` prints for people: ${EXPORT}`],
];

// biome-ignore lint/suspicious/noControlCharactersInRegex: text has few of these
const CONTROLS = /[\x01-\x06\x0e-\x1a\x1c\x1d\x1f]/g;
/** Compressed data has three times this share of them. */
const BINARY_SHARE = 0.03;

/** `chunks` are UTF-8, and `name` is the file's name in messages. */
export async function readLog(chunks: AsyncGenerator<Buffer>, name: string, sink: LogSink): Promise<void> {
  const [start, unsqueezed] = await sniff(chunks, HEAD_BYTES);
  try {
    checkKind(start, name);
    const [bytes, whole] = await sniff(squeezeNuls(unsqueezed), HEAD_BYTES);
    const head = withoutColours(bytes.toString('utf8', 0, HEAD_BYTES)).replaceAll('\0', '');
    const finder = new ErrorFinder(name, sink);
    if (looksLikeJson(head)) return finder.end(await readJsonLog(whole, name, sink, finder));
    const layout = csvLayoutOf(head, name);
    if (layout) return await readCsvLog(splitLines(whole, name), layout, name, sink);
    finder.end(await readTextLog(splitLines(whole, name), name, sink, finder));
    if (finder.found) return;
    // Only now, for a log can begin with rubbish after a crash, or be a table with one of our headings.
    checkText(head, name);
    checkNoTable(head, name);
  } finally {
    await chunks.return(undefined);
  }
}

function checkKind(start: Buffer, name: string): void {
  const text = start.toString('latin1', 0, HEAD_BYTES);
  const advice = NOT_LOGS.find(([magic]) => text.startsWith(magic))?.[1];
  if (advice) throw new InputError(`${name} ${advice}`);
  // The oldest form of tar has no magic, but every form has a mode and a checksum in octal.
  if (/^[ 0-7]{7}[ \0].{40}[ 0-7]{6,7}\0/s.test(text.slice(100)))
    throw new InputError(`${name} is a tar archive: ${UNPACK}`);
}

function checkText(head: string, name: string): void {
  if ((head.match(CONTROLS)?.length ?? 0) > BINARY_SHARE * head.length)
    throw new InputError(`${name} is not text: if it is packed or compressed, unpack it`);
}
