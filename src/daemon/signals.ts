// No signal that a script may send by mistake ends the daemon without a word, or opens Node's debugger.
import { closeSync, fstatSync, openSync } from 'node:fs';
import { isatty } from 'node:tty';
import type { Logger } from 'pino';

/**
 * Whether SIGHUP, which says that a terminal has closed, is any concern of ours. Node forgets at its start that `nohup`
 * told it to ignore the signal. But `nohup` also takes the standard streams off the terminal, and that shows.
 */
export const USES_TERMINAL: boolean = [0, 1, 2].some((fd) => isatty(fd));

/** Each asks for an end: Ctrl-C, `kill`, Ctrl-\, `kill -ABRT`, and a limit on CPU time. */
const STOPPING = ['SIGINT', 'SIGTERM', 'SIGQUIT', 'SIGABRT', 'SIGXCPU'] as const;
/**
 * The rest that are fatal by default. Node ignores SIGPIPE and SIGXFSZ, and cannot listen for a real-time signal. One that
 * the processor raises must stay fatal, or the faulting instruction would run again for ever.
 */
const STRAY = [
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
  'SIGVTALRM',
  'SIGPROF',
  'SIGIO',
  'SIGPWR',
  'SIGSTKFLT',
  'SIGSYS',
] as const;

/** Call this first of all. It gives the name of the first signal that asks the daemon to stop. */
export function stopRequest(): Promise<string> {
  onStraySignal(() => {});
  return new Promise((resolve) => {
    for (const signal of STOPPING) process.on(signal, resolve);
    if (USES_TERMINAL || isSupervised()) process.on('SIGHUP', resolve);
  });
}

/** A service manager reads the log through a pipe or a socket, gives us no terminal, and sends SIGHUP on purpose. */
function isSupervised(): boolean {
  const log = fstatSync(2);
  // A shell names the program that it ran in `_`.
  if (!(log.isFIFO() || log.isSocket()) || process.env._?.endsWith('/nohup')) return false;
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return false;
  } catch {
    return true;
  }
}

export function onStraySignal(listener: (signal: string) => void): void {
  // Node's profiler takes its samples by SIGPROF.
  for (const signal of STRAY)
    if (signal !== 'SIGPROF' || !startedWith(/--(cpu-)?prof|--inspect/)) process.on(signal, listener);
}

/** A SIGUSR1 that comes while Node starts, before any line of ours has run, does open the debugger. */
export async function closeStrayDebugger(log: Logger): Promise<void> {
  if (!process.features.inspector || startedWith(/--inspect/)) return;
  const inspector = await import('node:inspector');
  if (inspector.url() === undefined) return;
  inspector.close();
  log.warn("closed Node's debugger, which a SIGUSR1 had opened during start-up");
}

function startedWith(flag: RegExp): boolean {
  return flag.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '));
}
