// What ends a soak from outside, the clock and signals, and the line that shows how far it has come.
import { writeIfReady } from '../../daemon/stderr.js';
import { parseSpan } from '../../formats/time.js';
import type { Findings } from '../../soak/findings.js';
import { emptyTally } from '../../soak/tally.js';
import { grouped, plural } from '../../text/numbers.js';
import { InputError, quote } from '../../text/refusal.js';

const TERMINAL_EVERY_MS = 500;
const LOG_EVERY_MS = 60_000;
const CLEAR_LINE = '\r\x1b[K';

export function parseWallClockSpan(text: string): number {
  const ms = parseSpan(text);
  if (ms < 1000) throw new InputError(`--for ${quote(text)} is too short: use at least 1s`);
  return ms;
}

/** One line on a terminal, and a line a minute in a log. Gives the function that ends it. */
export function showClock(spanMs: number, doneSoFar: () => string): () => void {
  const { stderr } = process;
  const began = performance.now();
  const draw = (): void => {
    const line = `${clockTime(performance.now() - began)} of ${clockTime(spanMs)}: ${doneSoFar()}`;
    writeIfReady(stderr.isTTY ? CLEAR_LINE + line.slice(0, (stderr.columns || 80) - 1) : `${line}\n`);
  };
  const timer = setInterval(draw, stderr.isTTY ? TERMINAL_EVERY_MS : LOG_EVERY_MS);
  return () => {
    clearInterval(timer);
    if (stderr.isTTY) writeIfReady(CLEAR_LINE);
  };
}

/** The same, for a campaign. */
export function clockProgress(spanMs: number): { advance(faults: number, findings: Findings): void; stop(): void } {
  let [faults, { devices }] = [0, emptyTally()];
  const broken = (): string =>
    devices.violating > 0 ? `${grouped(devices.violating)} broke a rule` : 'no rule broken';
  return {
    advance(more, { tally }) {
      faults += more;
      devices = tally.devices;
    },
    stop: showClock(spanMs, () => `${plural(faults, 'fault')}, ${plural(devices.all, 'device')}, ${broken()}`),
  };
}

/** As in 1:05:09. */
export function clockTime(ms: number): string {
  const seconds = Math.round(ms / 1000);
  const twoDigits = (count: number): string => String(Math.floor(count) % 60).padStart(2, '0');
  return `${Math.floor(seconds / 3600)}:${twoDigits(seconds / 60)}:${twoDigits(seconds)}`;
}
