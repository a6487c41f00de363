// systemd's readiness notice and watchdog, as in sd_notify(3). Node has no datagram sockets in the Unix domain, so each
// message goes through systemd-notify, and the unit needs NotifyAccess=all.
import type { Logger } from 'pino';
import { runCommand } from './hooks/command.js';
import { Throttle } from './throttle.js';

const TIMEOUT_MS = 10_000;
/** sd_watchdog_enabled(3) advises two. The third leaves time to start a program on a busy machine. */
const NOTICES_PER_TIMEOUT = 3;
const LONGEST_GAP_MS = 3_600_000;

/** Does nothing unless a service manager listens. */
export class Notifier {
  private readonly socket: string | undefined;
  private readonly watchdogMs: number;
  private readonly failures: Throttle;
  private readonly stopping = new AbortController();
  private timer: NodeJS.Timeout | undefined;

  /** Takes its variables out of the environment, so that a hook does not speak for the service by accident. */
  constructor(log: Logger) {
    const { NOTIFY_SOCKET, WATCHDOG_USEC, WATCHDOG_PID = process.pid } = process.env;
    for (const name of ['NOTIFY_SOCKET', 'WATCHDOG_USEC', 'WATCHDOG_PID']) delete process.env[name];
    this.socket = NOTIFY_SOCKET;
    this.watchdogMs = Number(WATCHDOG_PID) === process.pid ? Number(WATCHDOG_USEC) / 1000 : 0;
    this.failures = new Throttle(log, 'failed notices to systemd');
  }

  /** The watchdog is fed from the thread that makes recoveries, so it starves when that thread hangs. */
  ready(describe: () => string): void {
    if (!this.socket) return;
    this.send('READY=1', `STATUS=${describe()}`);
    if (!(this.watchdogMs > 0)) return;
    const gap = Math.min(this.watchdogMs / NOTICES_PER_TIMEOUT, LONGEST_GAP_MS);
    this.timer = setInterval(() => this.send('WATCHDOG=1', `STATUS=${describe()}`), gap);
  }

  stop(): void {
    clearInterval(this.timer);
    this.stopping.abort();
  }

  private async send(...assignments: string[]): Promise<void> {
    const { signal } = this.stopping;
    const variables = { NOTIFY_SOCKET: this.socket ?? '' };
    const { outcome, cause, said } = await runCommand(
      ['systemd-notify', ...assignments],
      variables,
      TIMEOUT_MS,
      signal,
    );
    if (outcome === 'done' || signal.aborted) return;
    this.failures.write('error', { said }, `cannot send ${assignments[0]} through systemd-notify: ${cause}`);
  }
}
