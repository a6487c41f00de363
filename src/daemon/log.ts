import { type Level, type Logger, pino } from 'pino';

/** A reader that stops reading costs log lines, never memory or a recovery. */
const MOST_UNREAD_BYTES = 1 << 20;

/** JSON lines on standard error, or plain ones on a terminal. */
export async function openLog(level: Level): Promise<Logger> {
  const { stderr } = process;
  const format = stderr.isTTY
    ? (await import('pino-pretty')).prettyFactory({ ignore: 'pid,hostname', hideObject: true })
    : (line: string): string => line;
  // A closed pipe or a full disk must not stop the daemon.
  stderr.on('error', () => {});
  const write = (line: string): void => {
    if (stderr.writableLength < MOST_UNREAD_BYTES) stderr.write(format(line));
  };
  return pino({ level, timestamp: pino.stdTimeFunctions.isoTime }, { write });
}
