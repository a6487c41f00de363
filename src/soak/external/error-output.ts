// What is kept of a program's standard error: its end, and the first report of a sanitizer wherever it came.

const KEPT_CHARACTERS = 16_384;
const LAST_LINES = 40;
const REPORT_LINES = 100;
const LINE_CHARACTERS = 300;
/** How the sanitizers of GCC and Clang begin a report. */
const REPORT_START = /(?:ERROR|WARNING): \w+Sanitizer|: runtime error: /;
/** AddressSanitizer follows its summary with a map and a legend. */
const REPORT_END = /^SUMMARY: /;
const SOURCE_LINE = /\w\.[a-z]{1,4}(?::|", line )\d+/g;
/** A frame of a stack that is printed innermost first, as by JavaScript, Java and Go. */
const FRAME = /^\s+(?:at |\/\S+\.go:)/;

export class ErrorOutput {
  private tail = '';
  private reportText: string | undefined;

  add(text: string): void {
    // A report's first line may have begun in the text before.
    const recent = this.tail.slice(-LINE_CHARACTERS) + text;
    const start = this.reportText === undefined ? recent.search(REPORT_START) : -1;
    if (start >= 0) this.reportText = recent.slice(recent.lastIndexOf('\n', start) + 1);
    else if (this.reportText !== undefined && this.reportText.length < KEPT_CHARACTERS) this.reportText += text;
    this.tail = (this.tail + text).slice(-KEPT_CHARACTERS);
  }

  /** These and the report are safe to print. */
  get lastLines(): string[] {
    return linesOf(this.tail).slice(-LAST_LINES);
  }

  /** Empty if there was none. */
  get report(): string[] {
    const lines = linesOf(this.reportText ?? '').slice(0, REPORT_LINES);
    return lines.slice(0, lines.findIndex((line) => REPORT_END.test(line)) + 1 || undefined);
  }
}

/** The lines that best tell one crash from another: the last, and the innermost place in the source that they name. */
export function crashSite(lines: readonly string[]): { readonly message: string; readonly place: string } {
  const placesIn = (line = ''): string[] => line.match(SOURCE_LINE) ?? [];
  const first = lines.find((line) => FRAME.test(line) || line.includes(': runtime error: '));
  return { message: lines.at(-1) ?? '', place: placesIn(first)[0] ?? lines.flatMap(placesIn).at(-1) ?? '' };
}

function linesOf(text: string): string[] {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: it takes out a terminal's colours
  const plain = text.replace(/\x1b\[[\d;]*m|\r(?=\n)/g, '').trimEnd();
  if (plain === '') return [];
  return plain.split('\n').map((line) =>
    line
      .slice(0, LINE_CHARACTERS)
      .replaceAll('\t', '  ')
      .replace(/\p{Cc}/gu, '?'),
  );
}
