/** The signals that ask a command to stop: Ctrl-C, `kill`, and a terminal that closes. */
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** With no listener for SIGUSR1, which log rotation sends, Node opens its debugger to every local user. */
export function keepDebuggerShut(): void {
  process.on('SIGUSR1', () => {});
}
