import { pipeline } from 'node:stream/promises';
import { CsvError, parse } from 'csv-parse';
import { InputError } from '../../text/refusal.js';
import { LONGEST_LINE } from '../text.js';
import { exportedEvent, fieldName } from './exported-event.js';
import { atLine, type LogSink } from './logged-error.js';

interface CsvLayout {
  /** The line of the headings; a title may stand above it. */
  readonly line: number;
  readonly delimiter: string;
  readonly names: readonly string[];
}

const DELIMITERS = [',', ';', '\t', '|'];

/** Looks for our headings among a file's first lines. */
export function csvLayoutOf(head: string): CsvLayout | null {
  for (const [index, text] of head.split(/\r\n?|\n/).entries()) {
    for (const delimiter of DELIMITERS) {
      const names = text.split(delimiter).map(fieldName);
      if (['bank', 'row'].every((name) => names.includes(name))) return { line: index + 1, delimiter, names };
    }
  }
  return null;
}

export async function readCsvLog(
  batches: AsyncIterable<string[]>,
  layout: CsvLayout,
  name: string,
  sink: LogSink,
): Promise<void> {
  const parser = parse({
    delimiter: layout.delimiter,
    from_line: layout.line,
    record_delimiter: '\n',
    max_record_size: LONGEST_LINE,
    relax_column_count: true,
    relax_quotes: true,
    trim: true,
    on_record: (cells, { lines }) => {
      atLine(name, lines, () => takeRecord(cells, layout.names, lines, sink));
      return null;
    },
  });
  sink.skip(layout.line - 1);
  try {
    await pipeline(joined(batches), parser.resume());
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError(
      `${name}:${error.lines}: the CSV is damaged, most likely by a stray quote: mend or export it again`,
    );
  }
}

async function* joined(batches: AsyncIterable<string[]>): AsyncGenerator<string> {
  for await (const lines of batches) yield `${lines.join('\n')}\n`;
}

function takeRecord(cells: string[], names: readonly string[], line: number, sink: LogSink): void {
  const isHeadings = fieldName(cells[names.indexOf('row')] ?? '') === 'row';
  if (isHeadings && cells.some((cell, column) => fieldName(cell) !== names[column])) {
    throw new InputError('the columns change here: import each part as a file of its own');
  }
  if (isHeadings || cells.every((cell) => cell === '')) return;
  if (cells[0].startsWith('#')) {
    sink.skip(1);
    return;
  }
  const needed = names.findLastIndex((heading) => heading !== '') + 1;
  if (cells.length < needed || cells.slice(names.length).some((cell) => cell !== '')) {
    throw new InputError(`the headings name ${needed} columns and this line has ${cells.length}: mend or remove it`);
  }
  sink.error(exportedEvent(new Map(names.map((heading, column) => [heading, cells[column]])), line));
}
