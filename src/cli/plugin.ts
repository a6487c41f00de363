// The Monitoring Plugins' conventions: one line on standard output, and the state as the exit status.
import { print } from './output.js';

export const STATES = ['OK', 'WARNING', 'CRITICAL', 'UNKNOWN'] as const;
export type State = (typeof STATES)[number];

export interface CheckResult {
  readonly state: State;
  readonly text: string;
  /** Performance data, as `label=value` pairs. */
  readonly data?: string;
  /** What --json adds. */
  readonly report?: object;
}

/** Prints the result, and gives its exit status. */
export function conclude({ state, text, data, report }: CheckResult, json: boolean): number {
  // A monitor keeps only the first line, and takes all that follows a bar for performance data.
  const line = text.replace(/\s*\p{Cc}+\s*/gu, ' ').replaceAll('|', '¦');
  const message = data ? `${line} | ${data}` : line;
  print([json ? JSON.stringify({ ...report, check: state, message }) : `L3DPF ${state} - ${message}`]);
  return STATES.indexOf(state);
}

/** A monitor reads the usual status for bad usage, 2, as a critical device. */
export function refuseUsage(error: Error & { readonly exitCode: number }, json: boolean): number {
  const askedForHelp = error.exitCode === 0;
  if (askedForHelp) return STATES.indexOf('UNKNOWN');
  return conclude({ state: 'UNKNOWN', text: error.message.replace(/^error: /, '') }, json);
}
