import { pipeline } from 'node:stream/promises';
import { InputError } from '../../text/refusal.js';
import { LONGEST_LINE } from '../text.js';
import { checkFields, ExportedEvents, FIELDS, fieldName, PLACE } from './exported-event.js';
import { atLine, type LogSink } from './logged-error.js';
import { MESSAGE } from './messages.js';

interface CsvLayout {
  /** The line of the headings; a title may stand above it. */
  readonly line: number;
  readonly delimiter: string;
  readonly names: readonly string[];
}

const DELIMITERS = [',', ';', '\t', '|'];
const OUR_RECORD = /^\d+,[^,]*,\d,\d,\d,\d+,(?:true|false),/;

/** Looks for our headings among a file's first lines. Two are enough, so that one that is missing can be named. */
export function csvLayoutOf(head: string, name: string): CsvLayout | null {
  for (const [index, text] of head.split(/\r\n?|\n/).entries()) {
    if (OUR_RECORD.test(text))
      throw new InputError(`${name}:${index + 1}: the CSV has lost its headings: put them back`);
    for (const delimiter of DELIMITERS) {
      const names = text.split(delimiter).map(fieldName);
      const ours = FIELDS.filter((field) => names.includes(field));
      // A table of log lines can have a time and an id too.
      const isExport = PLACE.some((field) => ours.includes(field)) || ours.includes('onspare') || !MESSAGE.test(head);
      if (ours.length >= 2 && isExport && !names.includes('message')) return { line: index + 1, delimiter, names };
    }
  }
  return null;
}

/** For a file that gave no errors as a log. If it opens with no stamp and one of our headings, it is a CSV that lacks the others. */
export function checkNoTable(head: string, name: string): void {
  const [first] = head.split(/[\r\n]/, 1);
  if (/\d[:.]\d/.test(first)) return;
  for (const delimiter of DELIMITERS) {
    const names = first.split(delimiter).map(fieldName);
    if (!names.includes('message') && FIELDS.some((field) => names.includes(field)))
      atLine(name, 1, () => checkFields(names, 'CSV'));
  }
}

/** Splitting lines is several times as quick as the library, and gives the same until a quote comes. */
export async function readCsvLog(
  batches: AsyncGenerator<string[]>,
  layout: CsvLayout,
  name: string,
  sink: LogSink,
): Promise<void> {
  const take = recordTaker(layout, name, sink);
  sink.skip(layout.line - 1);
  let line = 0;
  for await (const lines of batches) {
    for (const [index, text] of lines.entries()) {
      if (++line < layout.line) continue;
      if (text.includes('"')) {
        const onRecord = (cells: string[], later: number): void => take(cells, line + later - 1);
        return await readQuoted(joined(lines.slice(index), batches), layout.delimiter, onRecord, name, line);
      }
      take(withoutNuls(text).split(layout.delimiter), line);
    }
  }
}

async function readQuoted(
  texts: AsyncIterable<string>,
  delimiter: string,
  onRecord: (cells: string[], line: number) => void,
  name: string,
  firstLine: number,
): Promise<void> {
  const { CsvError, parse } = await import('csv-parse');
  const parser = parse({
    delimiter,
    record_delimiter: '\n',
    max_record_size: LONGEST_LINE,
    relax_column_count: true,
    relax_quotes: true,
    trim: true,
    on_record: (cells, { lines }) => {
      onRecord(cells, lines);
      return null;
    },
  });
  try {
    await pipeline(texts, parser.resume());
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const line = firstLine + Number(error.lines) - 1;
    throw new InputError(`${name}:${line}: the CSV is damaged, most likely by a stray quote: mend or export it again`);
  }
}

async function* joined(first: string[], batches: AsyncIterable<string[]>): AsyncGenerator<string> {
  const textOf = (lines: string[]): string => `${lines.map(withoutNuls).join('\n')}\n`;
  yield textOf(first);
  for await (const lines of batches) yield textOf(lines);
}

/** NULs inside a line stay, and get it refused, for they stand where some of it was lost. */
function withoutNuls(text: string): string {
  return text.includes('\0') ? text.replace(/^\0|\0$/g, '') : text;
}

function recordTaker(layout: CsvLayout, name: string, sink: LogSink): (cells: string[], line: number) => void {
  const { names } = layout;
  const events = atLine(name, layout.line, () => new ExportedEvents(names, 'CSV'));
  const rowColumn = names.indexOf('row');
  const needed = names.findLastIndex((heading) => heading !== '') + 1;
  const isFilled = (cell: string): boolean => cell.trim() !== '';
  const take = (cells: string[], line: number): void => {
    if (Number.isNaN(Number(cells[rowColumn])) && fieldName(cells[rowColumn] ?? '') === 'row') {
      if (cells.every((cell, column) => fieldName(cell) === names[column])) return;
      throw new InputError('the columns change here: import each part as a file of its own');
    }
    if (!cells.some(isFilled)) return;
    if (/^\s*(?:#|```)/.test(cells[0])) sink.skip(1);
    else if (cells.length < needed || (cells.length > names.length && cells.slice(names.length).some(isFilled))) {
      throw new InputError(`the headings name ${needed} columns and this line has ${cells.length}: mend or remove it`);
    } else sink.error(events.read(cells, line));
  };
  return (cells, line) => atLine(name, line, () => take(cells, line));
}
