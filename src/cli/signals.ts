// The signals that ask a command to stop.
import { USES_TERMINAL } from '../daemon/signals.js';

/** Ctrl-C, `kill`, and the closing of a terminal that the command uses. */
export const STOP_SIGNALS: readonly NodeJS.Signals[] = USES_TERMINAL
  ? ['SIGINT', 'SIGTERM', 'SIGHUP']
  : ['SIGINT', 'SIGTERM'];

export function ignoreHangupIfDetached(): void {
  if (!USES_TERMINAL) process.on('SIGHUP', () => {});
}
