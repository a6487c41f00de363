// The signals that ask a command to stop.
import { USES_TERMINAL } from '../daemon/signals.js';
import { remark } from './output.js';

const ENDED_BY_SIGTERM = 128 + 15;

/** Ctrl-C, `kill`, and the closing of a terminal that the command uses. */
export const STOP_SIGNALS: readonly NodeJS.Signals[] = USES_TERMINAL
  ? ['SIGINT', 'SIGTERM', 'SIGHUP']
  : ['SIGINT', 'SIGTERM'];

export function ignoreHangupIfDetached(): void {
  if (!USES_TERMINAL) process.on('SIGHUP', () => {});
}

/** A signal asks the work to stop, and is the reason given. A second does no more: under npx one Ctrl-C comes twice. */
export async function interruptibly<Value>(work: (signal: AbortSignal) => Promise<Value>): Promise<Value> {
  const interruption = new AbortController();
  const interrupt = (signal: NodeJS.Signals): void => interruption.abort(signal);
  for (const signal of STOP_SIGNALS) process.on(signal, interrupt);
  try {
    return await work(interruption.signal);
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, interrupt);
  }
}

/** Synchronous work that a signal must not cut in two. One that comes meanwhile takes its effect afterwards. */
export function withSignalsHeld<Value>(work: () => Value): Value {
  const release = (): void => {
    for (const signal of STOP_SIGNALS) process.off(signal, pass);
  };
  const pass = (signal: NodeJS.Signals): void => {
    release();
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };
  for (const signal of STOP_SIGNALS) process.on(signal, pass);
  try {
    return work();
  } finally {
    // Node hears of signals between two turns of its loop.
    setImmediate(() => setImmediate(release));
  }
}

/** SIGTERM means that a scheduler wants a shard gone. Part of one cannot be merged, so the status says to run it again. */
export function abandonsShard(shard: object | undefined, signal: NodeJS.Signals | undefined): boolean {
  if (!shard || signal !== 'SIGTERM') return false;
  process.exitCode = ENDED_BY_SIGTERM;
  remark('the shard was stopped by SIGTERM, and wrote no file: run it again');
  return true;
}
