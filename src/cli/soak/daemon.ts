// What `soak daemon` does once its arguments are read.
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { readDaemonAddress } from '../../daemon/state/address.js';
import { MIN_JUDGED_SECONDS } from '../../soak/daemon/growth.js';
import { type DaemonResult, soakDaemon } from '../../soak/daemon/run.js';
import { grouped, plural } from '../../text/numbers.js';
import { InputError } from '../../text/refusal.js';
import { EXIT, present, table } from '../output.js';
import { interruptibly } from '../signals.js';
import { clockTime, parseWallClockSpan, showClock } from './clock.js';

const SHOWN_SAMPLES = 10;

export async function daemon(options: { for?: string; seed: number }, command: Command): Promise<void> {
  if (options.for === undefined) throw new InputError('a daemon soak needs a length: add --for, as in --for 10m');
  const spanMs = parseWallClockSpan(options.for);
  const installation = { main: fileURLToPath(new URL('../main.js', import.meta.url)), readAddress: readDaemonAddress };
  let done = { events: 0, kills: 0 };
  const onProgress = (events: number, kills: number): void => {
    done = { events, kills };
  };
  const stopClock = showClock(spanMs, () => `${plural(done.events, 'event')}, ${plural(done.kills, 'kill')}`);
  const result = await interruptibly((signal) =>
    soakDaemon({ installation, seed: options.seed, spanMs, signal, onProgress }),
  ).finally(stopClock);
  if (result.partial || result.problems.length > 0) process.exitCode = EXIT.failed;
  present(command, result, () => lines(result));
}

function lines(result: DaemonResult): string[] {
  const { events, kills, lost, doubled, queries, seed, seconds, problems } = result;
  return [
    `Daemon soak, seed ${seed}, for ${clockTime(1000 * seconds)}`,
    `${plural(events, 'event')} acknowledged, ${grouped(queries)} queries, ${plural(kills, 'kill')}`,
    `${grouped(lost)} lost, ${grouped(doubled)} doubled`,
    '',
    ...usageLines(result),
    ...problems,
    verdict(result),
  ];
}

function usageLines({ samples, growth }: DaemonResult): string[] {
  if (samples.length === 0) return [];
  const step = Math.ceil(samples.length / SHOWN_SAMPLES);
  const rows = samples
    .filter((_, index) => (samples.length - 1 - index) % step === 0)
    .map(({ seconds, events, memoryMb, openFiles, databaseMb }) => {
      return [clockTime(1000 * seconds), events, Math.round(memoryMb), openFiles ?? '-', Math.round(databaseMb)];
    });
  const signed = (rise: number): string => `${rise < 0 ? '' : '+'}${rise}`;
  return [
    'The last daemon, which was not killed:',
    ...table(['AGE', 'EVENTS', 'MEMORY MB', 'OPEN FILES', 'DATABASE MB'], rows),
    growth
      ? `Growth from the third quarter of its life to the fourth: ${signed(growth.memoryMb)} MB of memory, ${signed(growth.openFiles)} open files`
      : `It lived for under ${MIN_JUDGED_SECONDS / 60} minutes, which is too short to judge its growth`,
    '',
  ];
}

function verdict({ partial, problems }: DaemonResult): string {
  const found = problems.length > 0 ? 'the daemon had the problems above' : 'no event was lost or doubled';
  if (partial) return `Partial result, interrupted: ${found}`;
  return `${problems.length > 0 ? 'Failed' : 'Passed'}: ${found}`;
}
