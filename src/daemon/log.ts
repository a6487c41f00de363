import { fstatSync } from 'node:fs';
import { type Level, type Logger, pino } from 'pino';
import { plural } from '../text/numbers.js';
import { printable } from '../text/refusal.js';
import { LineBuffer } from './stderr.js';

/** syslog's priority for each of pino's levels. The journal takes it off the front of a line. */
const PRIORITIES: Readonly<Record<string, number>> = { 20: 7, 30: 6, 40: 4, 50: 3 };

/** The variable alone does not say so, for it is inherited by programs whose output goes elsewhere. */
export function logsToJournal(): boolean {
  const { dev, ino } = fstatSync(process.stderr.fd, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

function withPriority(line: string): string {
  return line.replace(/^\{"level":(\d+)/, (start, level) => `<${PRIORITIES[level] ?? 3}>${start}`);
}

async function plainFormat(): Promise<(line: string) => string> {
  const pretty = (await import('pino-pretty')).prettyFactory({ ignore: 'pid,hostname', hideObject: true });
  return (line) => {
    const { time, level, msg = '' }: { time: string; level: number; msg?: string } = JSON.parse(line);
    return pretty({ time, level, msg: printable(msg) });
  };
}

/** JSON lines on standard error, or plain ones on a terminal. A stalled reader costs lines, never a recovery. */
export async function openLog(level: Level): Promise<Logger> {
  const json = logsToJournal() ? withPriority : printable;
  const format = process.stderr.isTTY ? await plainFormat() : json;
  const buffer = new LineBuffer((dropped) =>
    log
      .child({}, { level: 'warn' })
      .warn({ dropped }, `dropped ${plural(dropped, 'log line')}, because the log could not be written for a while`),
  );
  const log = pino(
    { level, timestamp: pino.stdTimeFunctions.isoTime },
    { write: (line) => buffer.write(format(line)) },
  );
  return log;
}
