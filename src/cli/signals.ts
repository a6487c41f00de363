// The signals that ask a command to stop.
import { USES_TERMINAL } from '../daemon/signals.js';

/** Ctrl-C, `kill`, and the closing of a terminal that the command uses. */
export const STOP_SIGNALS: readonly NodeJS.Signals[] = USES_TERMINAL
  ? ['SIGINT', 'SIGTERM', 'SIGHUP']
  : ['SIGINT', 'SIGTERM'];

export function ignoreHangupIfDetached(): void {
  if (!USES_TERMINAL) process.on('SIGHUP', () => {});
}

/** A signal asks the work to stop. A second one does no more, because under npx one Ctrl-C comes twice. */
export async function interruptibly<Value>(work: (signal: AbortSignal) => Promise<Value>): Promise<Value> {
  const interruption = new AbortController();
  const interrupt = (): void => interruption.abort();
  for (const signal of STOP_SIGNALS) process.on(signal, interrupt);
  try {
    return await work(interruption.signal);
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, interrupt);
  }
}
