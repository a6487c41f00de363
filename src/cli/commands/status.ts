import type { Command } from 'commander';
import type { ScheduleStatus } from '../../daemon/schedules/schedules.js';
import type { DaemonStatus } from '../../daemon/status.js';
import type { Status } from '../../history/status.js';
import { describeTotals } from '../../history/totals.js';
import { AbsentError, messageOf } from '../../text/refusal.js';
import { callDaemon } from '../client.js';
import { deviceOption } from '../options.js';
import { examples, present, remark, table } from '../output.js';
import { statusLines } from '../status-view.js';

/** `pid` is null when no daemon answers for the device. */
type Report = DaemonStatus | (Status & { readonly pid: null });

interface Reading {
  readonly report: Report;
  /** There may well be a daemon, but it did not answer, or we may not ask it. */
  readonly unreachable: boolean;
}

const PATIENCE_MS = 3000;
/** The exit statuses of a monitoring plugin. */
const STATES = ['OK', 'WARNING', 'CRITICAL', 'UNKNOWN'] as const;
type State = (typeof STATES)[number];

export function define(command: Command): void {
  command
    .description('health, totals, the grid of spares, and the schedules')
    .addOption(deviceOption())
    .option('--check', 'one line, and the exit status of a monitoring plugin: 0 OK, 1 warning, 2 critical, 3 unknown')
    .action(({ check }: { check?: boolean }) => (check ? monitor(command) : show(command)));
  examples(command, 'l3dpf status', 'l3dpf status --check');
}

async function show(command: Command): Promise<void> {
  const reading = await gather(command);
  present(command, reading.report, () => [...statusLines(reading.report), '', ...daemonLines(reading)]);
}

async function monitor(command: Command): Promise<void> {
  const conclude = (state: State, text: string, report?: Report): void => {
    present(command, { ...report, check: state, message: text }, () => [`L3DPF ${state} - ${text}`]);
    process.exitCode = STATES.indexOf(state);
  };
  try {
    const { report, unreachable } = await gather(command);
    const { device, health, reasons, errors, resets, sparesLeft, pid } = report;
    const absence = unreachable ? 'the daemon cannot be reached' : 'no daemon';
    const facts = [`${device} is ${health}`, ...reasons, describeTotals(report), ...(pid ? [] : [absence])];
    const data = `errors=${errors}c resets=${resets}c spares_left=${sparesLeft}`;
    conclude(stateOf(report), `${facts.join('; ')} | ${data}`, report);
  } catch (error) {
    conclude('UNKNOWN', messageOf(error));
  }
}

function stateOf({ health, unacknowledged, pid }: Report): State {
  if (health === 'failing') return 'CRITICAL';
  return unacknowledged > 0 || pid === null ? 'WARNING' : 'OK';
}

/** Only the daemon knows its own troubles, so it is asked first. */
async function gather(command: Command): Promise<Reading> {
  let unreachable = false;
  try {
    const status = await callDaemon<DaemonStatus>(command, 'GET', 'status', { patienceMs: PATIENCE_MS });
    if ((command.opts().device ?? status.device) === status.device) return { report: status, unreachable };
  } catch (error) {
    unreachable = !(error instanceof AbsentError);
    if (unreachable) remark(`${messageOf(error)}; this is from the history alone`);
  }
  const [{ withHistory }, { readStatus }] = await Promise.all([
    import('../query.js'),
    import('../../history/status.js'),
  ]);
  const stored = await withHistory(command, (database, device) => readStatus(database, device));
  return { report: { ...stored, pid: null }, unreachable };
}

function daemonLines({ report, unreachable }: Reading): string[] {
  if (report.pid === null) return [unreachable ? 'The daemon cannot be reached.' : 'No daemon serves this device.'];
  const { pid, jobs, schedules } = report;
  const work = jobs ? ` Its jobs: ${jobs.correct} correct, ${jobs.corrupt} corrupt, ${jobs.failed} failed.` : '';
  const rows = schedules.map(scheduleRow);
  return [
    `The daemon has pid ${pid}.${work}`,
    ...(rows.length > 0 ? table(['schedule', 'cron', 'next run', 'last run', 'result'], rows) : []),
  ];
}

function scheduleRow({ name, cron, last, next }: ScheduleStatus): string[] {
  return [
    name,
    cron,
    next ?? 'never',
    last?.time ?? 'not yet',
    last ? `${last.ok ? '' : 'failed: '}${last.result}` : '',
  ];
}
