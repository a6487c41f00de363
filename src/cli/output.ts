import { once } from 'node:events';
import type { Command } from 'commander';
import { printable } from '../text/refusal.js';

export const EXIT = { done: 0, failed: 1, badInput: 2, absent: 3 } as const;

export function wantsJson(command: Command): boolean {
  return command.optsWithGlobals().json === true;
}

/** Prints a command's result: `value` under --json, otherwise the lines for people. */
export function present(command: Command, value: unknown, lines: () => readonly string[]): void {
  print(wantsJson(command) ? [JSON.stringify(value)] : lines());
}

export function print(lines: readonly string[]): void {
  if (lines.length > 0) process.stdout.write(`${escaped(lines.join('\n'))}\n`);
}

/** Waits for a slow reader, so that long output takes no memory. */
export async function stream(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

/** A remark that is no part of the result. */
export function remark(text: string): void {
  process.stderr.write(`${escaped(text)}\n`);
}

/** Our own messages have newlines too, so only those in an argument are spelled out. */
export function escaped(text: string): string {
  const multiline = process.argv.filter((word) => word.includes('\n') && word.trim() !== '');
  return printable(multiline.reduce((rest, word) => rest.split(word).join(word.replaceAll('\n', '\\n')), text));
}

/** Lines up columns: numbers to the right, text to the left. */
export function table(headings: readonly string[], rows: readonly (readonly (string | number)[])[]): string[] {
  const columns = headings.map((heading, column) => ({
    width: rows.reduce((widest, row) => Math.max(widest, String(row[column]).length), heading.length),
    numeric: rows.some((row) => typeof row[column] === 'number'),
  }));
  return [headings, ...rows].map((row) =>
    columns
      .map(({ width, numeric }, column) =>
        numeric ? String(row[column]).padStart(width) : String(row[column]).padEnd(width),
      )
      .join('  ')
      .trimEnd(),
  );
}

export function examples(command: Command, ...lines: string[]): void {
  command.addHelpText(
    'after',
    `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.map((line) => `  ${line}`).join('\n')}`,
  );
}
