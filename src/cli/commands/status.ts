import { type Command, InvalidArgumentError, Option } from 'commander';
import type { ScheduleStatus } from '../../daemon/schedules/schedules.js';
import { type Report, remapCaveat } from '../../daemon/status.js';
import { InputError, messageOf } from '../../text/refusal.js';
import { askForStatus } from '../client.js';
import { deviceOption, numberBetween } from '../options.js';
import { examples, present, remark, table, wantsJson } from '../output.js';
import { arrivalLines, pastStatusLines, statusLines } from '../status-view.js';

interface Flags {
  readonly device?: string;
  readonly at?: string;
  readonly check?: boolean;
  readonly timeout?: number;
  readonly port?: number;
  readonly down?: (typeof DOWN_STATES)[number];
  readonly historyOnly?: boolean;
}

interface Reading {
  readonly report: Report;
  /** There may well be a daemon, but it did not answer, or we may not ask it. */
  readonly unreachable: boolean;
}

const DEFAULT_TIMEOUT_S = 5;
const LONGEST_TIMEOUT_S = 3600;
const DOWN_STATES = ['ok', 'warning', 'critical', 'unknown'] as const;

export function define(command: Command): void {
  const down = new Option('--down <state>', 'with --check: the state when no daemon answers (default: warning)');
  command
    .description('health, totals, the grid of spares, and the schedules')
    .addOption(deviceOption())
    .addOption(
      new Option(
        '--at <time>',
        'the health and the spares as they were at this ISO date or time, or a span ago such as 2h',
      ).conflicts('check'),
    )
    .option('--check', 'one line, and the exit status of a monitoring plugin: 0 OK, 1 warning, 2 critical, 3 unknown')
    .option('-t, --timeout <seconds>', `how long to wait for an answer (default: ${DEFAULT_TIMEOUT_S})`, seconds)
    .addOption(down.choices(DOWN_STATES))
    .option('-p, --port <n>', 'with --check: ask on this loopback port, which any user may', numberBetween(1, 65_535))
    .addOption(new Option('--history-only', 'ask no daemon').hideHelp())
    .action((flags: Flags) => (flags.check ? monitor(command, flags) : show(command, flags)));
  examples(
    command,
    'l3dpf status',
    'l3dpf status --at 2026-03-01T14:30',
    'l3dpf status --check',
    'l3dpf status --check --port 9313 --down critical -t 10',
  );
}

function seconds(text: string): number {
  const value = /^\d+(\.\d+)?s?$/.test(text) ? Number.parseFloat(text) : 0;
  if (value > 0 && value <= LONGEST_TIMEOUT_S) return value;
  throw new InvalidArgumentError(`Use a number of seconds above 0, up to ${LONGEST_TIMEOUT_S}.`);
}

function timeoutMsOf({ timeout = DEFAULT_TIMEOUT_S }: Flags): number {
  return Math.ceil(timeout * 1000);
}

async function show(command: Command, flags: Flags): Promise<void> {
  if (flags.port || flags.down) throw new InputError('--port and --down are for a monitor: add --check');
  if (flags.at !== undefined) return showPast(command, flags.at);
  const reading = await gather(command, flags);
  present(command, reading.report, () => [...statusLines(reading.report), '', ...daemonLines(reading)]);
}

async function showPast(command: Command, at: string): Promise<void> {
  const [{ withHistory }, { readStatusAt }, { parseMoment }] = await Promise.all([
    import('../query.js'),
    import('../../history/queries/status-at.js'),
    import('../../formats/time.js'),
  ]);
  const time = parseMoment(at, Date.now(), 'end');
  const status = await withHistory(command, (database, device) => readStatusAt(database, device, time));
  present(command, status, () => pastStatusLines(status));
  if (time > Date.now()) remark('That time is still to come, so this shows only what has been recorded so far.');
}

async function monitor(command: Command, flags: Flags): Promise<void> {
  const [{ checkStatus }, { conclude }] = await Promise.all([import('../status-check.js'), import('../plugin.js')]);
  const down = (flags.down ?? 'warning').toUpperCase() as Uppercase<(typeof DOWN_STATES)[number]>;
  const finding = await checkStatus(command, { ...flags, down, timeoutMs: timeoutMsOf(flags) }).catch(
    (error: unknown) => {
      return { state: 'UNKNOWN', text: messageOf(error) } as const;
    },
  );
  process.exitCode = conclude(finding, wantsJson(command));
}

async function gather(command: Command, flags: Flags): Promise<Reading> {
  const { status, unreachable } = flags.historyOnly
    ? { status: null, unreachable: false }
    : await askForStatus(command, timeoutMsOf(flags));
  if (status && (flags.device ?? status.device) === status.device) return { report: status, unreachable };
  const [{ withHistory }, { readStoredReport }] = await Promise.all([
    import('../query.js'),
    import('../../daemon/stored-report.js'),
  ]);
  return { report: await withHistory(command, readStoredReport), unreachable };
}

function daemonLines({ report, unreachable }: Reading): string[] {
  const absence = unreachable ? 'The daemon cannot be reached' : 'No daemon serves this device';
  if (report.pid === null) return [`${absence}${remapCaveat(report)}.`];
  const { pid, jobs, schedules, warnings = [] } = report;
  const work = jobs ? ` Its jobs: ${jobs.correct} correct, ${jobs.corrupt} corrupt, ${jobs.failed} failed.` : '';
  const rows = schedules.map(scheduleRow);
  return [
    `The daemon has pid ${pid}.${work}`,
    ...arrivalLines(report.silicon),
    ...(rows.length > 0 ? table(['schedule', 'cron', 'next run', 'last run', 'result'], rows) : []),
    ...warnings.map((warning) => `Warning: ${warning}`),
  ];
}

function scheduleRow({ name, cron, last, next }: ScheduleStatus): string[] {
  return [
    name,
    cron.replace(/\s+/g, ' '),
    next ?? 'never',
    last?.time ?? 'not yet',
    last ? `${last.ok ? '' : 'failed: '}${last.result}` : '',
  ];
}
