import { createRequire } from 'node:module';
import { Writable } from 'node:stream';
import { writeIfReady } from '../daemon/stderr.js';

interface Progress {
  advance(amount: number): void;
  stop(): void;
}

/** A bar on standard error, drawn only on a terminal. With no known total it shows a running count. */
export function showProgress(unit: string, total?: number): Progress {
  if (!process.stderr.isTTY) return { advance: () => {}, stop: () => {} };
  const { SingleBar, Format }: typeof import('cli-progress') = createRequire(import.meta.url)('cli-progress');
  const format = total ? `{bar} {percentage}%  {value}/{total} ${unit}  {eta_formatted}` : `{value} ${unit}`;
  // Until there is a rate to go by, the library gives a word in place of the seconds.
  const formatTime: typeof Format.TimeFormat = (seconds, ...how) =>
    typeof seconds === 'number' ? `${Format.TimeFormat(seconds, ...how)} left` : '';
  const bar = new SingleBar({
    format,
    formatTime,
    stream: terminal(),
    clearOnComplete: true,
    barsize: 30,
    linewrap: true,
  });
  bar.start(total ?? Number.MAX_SAFE_INTEGER, 0);
  return { advance: (amount) => bar.increment(amount), stop: () => bar.stop() };
}

/** Skips a drawing that the terminal will not take, so that Ctrl-S does not stop the work. */
function terminal(): Writable {
  const write = (chunk: Buffer, _encoding: string, done: () => void): void => {
    writeIfReady(chunk);
    done();
  };
  return Object.assign(new Writable({ write }), { isTTY: true, columns: process.stderr.columns });
}
