// `status --check`: what a monitoring plug-in should say of the device and its daemon.
import type { Command } from 'commander';
import { ForbiddenError } from '../daemon/state/address.js';
import { listReasons, type Report, remapCaveat, type Vitals, vitalsOf } from '../daemon/status.js';
import { AbsentError, messageOf } from '../text/refusal.js';
import { callDaemon, readVitals } from './client.js';
import { stateDirOf } from './options.js';
import type { CheckResult, State } from './plugin.js';

export interface CheckOptions {
  readonly device?: string;
  readonly port?: number;
  readonly timeoutMs: number;
  /** The state to report when no daemon answers. */
  readonly down: State;
}

/** From best to worst. */
const SEVERITY: readonly State[] = ['OK', 'WARNING', 'UNKNOWN', 'CRITICAL'];

/** Ends within the time-out, whatever the daemon and the disk do. */
export async function checkStatus(command: Command, options: CheckOptions): Promise<CheckResult> {
  const { port, timeoutMs, down } = options;
  // A bad --state-dir is bad usage, and no sign of a daemon that is down.
  if (port === undefined) stateDirOf(command);
  const deadline = AbortSignal.timeout(timeoutMs);
  const asking = askDaemon(command, options).catch(asError);
  if (port !== undefined) {
    const answer = await asking;
    return answer instanceof Error ? { state: down, text: answer.message } : judge(answer);
  }
  // The history is read while a slow daemon is still awaited, so that both have their time.
  const early = await Promise.race([asking, new Promise<void>((wake) => setTimeout(wake, timeoutMs / 2).unref())]);
  if (early && !(early instanceof Error)) return judge(early);
  const [answer, stored] = await Promise.all([asking, readStored(command, options, deadline).catch(asError)]);
  if (!(answer instanceof Error)) return judge(answer);

  const absence = answer instanceof AbsentError ? 'no daemon' : 'the daemon cannot be reached';
  if (answer instanceof ForbiddenError) {
    const text = `${answer.message}, or name its --port`;
    return stored instanceof Error ? { state: 'UNKNOWN', text } : judge(stored, 'UNKNOWN', text);
  }
  if (!(stored instanceof Error)) return judge(stored, down, absence + remapCaveat(stored));
  return { state: worst('UNKNOWN', down), text: `${absence}; ${stored.message}` };
}

function judge(report: Report | Vitals, least: State = 'OK', ...notes: string[]): CheckResult {
  const vitals = 'totals' in report ? report : vitalsOf(report);
  const { device, health, warnings, totals, errors, unacknowledged, resets, sparesLeft } = vitals;
  const unattended = unacknowledged > 0 || warnings.length > 0;
  return {
    state: health === 'failing' ? 'CRITICAL' : worst(least, unattended ? 'WARNING' : 'OK'),
    text: [`${device} is ${health}`, ...listReasons(vitals), ...warnings, totals, ...notes].join('; '),
    data: `errors=${errors}c resets=${resets}c spares_left=${sparesLeft}`,
    report,
  };
}

function worst(one: State, other: State): State {
  return SEVERITY.indexOf(one) > SEVERITY.indexOf(other) ? one : other;
}

async function askDaemon(command: Command, { device, port, timeoutMs }: CheckOptions): Promise<Report | Vitals> {
  const answer = await (port === undefined
    ? askByFolder(command, timeoutMs)
    : readVitals(`http://127.0.0.1:${port}`, timeoutMs));
  if ((device ?? answer.device) === answer.device) return answer;
  throw new AbsentError(`no daemon serves ${device}: that one serves ${answer.device}`);
}

async function askByFolder(command: Command, timeoutMs: number): Promise<Report | Vitals> {
  try {
    return await callDaemon<Report>(command, 'GET', 'status', { timeoutMs });
  } catch (error) {
    if (!(error instanceof ForbiddenError && error.address)) throw error;
    const vitals = await readVitals(error.address.url, timeoutMs);
    if (vitals.pid === error.address.pid) return vitals;
    throw new AbsentError('another daemon has the port');
  }
}

/** In a process of its own, because nothing can interrupt SQLite while it waits for a lock or a disk. */
async function readStored(command: Command, { device }: CheckOptions, signal: AbortSignal): Promise<Report> {
  const { execFile } = await import('node:child_process');
  const place = [`--state-dir=${stateDirOf(command)}`, ...(device === undefined ? [] : [`--device=${device}`])];
  const words = [process.argv[1], 'status', '--history-only', '--json', ...place];
  const printed = await new Promise<string>((resolve, reject) => {
    const child = execFile(process.execPath, words, { signal, killSignal: 'SIGKILL' }, (error, stdout, stderr) => {
      // One that waits for a disk outlives even SIGKILL.
      child.unref();
      if (!error) resolve(stdout);
      else if (signal.aborted) reject(new Error('the history could not be read in time'));
      else reject(new Error(stderr.replace(/^l3dpf: /gm, '').trim() || error.message));
    });
  });
  return JSON.parse(printed);
}

function asError(error: unknown): Error {
  return error instanceof Error ? error : new Error(messageOf(error));
}
