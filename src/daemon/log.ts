import { fstatSync } from 'node:fs';
import { type Level, type Logger, pino } from 'pino';

/** A reader that stops reading costs log lines, never memory or a recovery. */
const MOST_UNREAD_BYTES = 1 << 20;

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

/** JSON lines on standard error, or plain ones on a terminal. */
export async function openLog(level: Level): Promise<Logger> {
  const { stderr } = process;
  const json = logsToJournal() ? withPriority : (line: string): string => line;
  const format = stderr.isTTY
    ? (await import('pino-pretty')).prettyFactory({ ignore: 'pid,hostname', hideObject: true })
    : json;
  // A closed pipe or a full disk must not stop the daemon.
  stderr.on('error', () => {});
  const write = (line: string): void => {
    if (stderr.writableLength < MOST_UNREAD_BYTES) stderr.write(format(line));
  };
  return pino({ level, timestamp: pino.stdTimeFunctions.isoTime }, { write });
}
