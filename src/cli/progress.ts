import { createRequire } from 'node:module';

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
    stream: process.stderr,
    clearOnComplete: true,
    barsize: 30,
    linewrap: true,
  });
  bar.start(total ?? Number.MAX_SAFE_INTEGER, 0);
  return { advance: (amount) => bar.increment(amount), stop: () => bar.stop() };
}
