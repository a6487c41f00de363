// The account of one recovery, which both back ends give, and how it is told to people.
import { hex32 } from '../spec/field.js';
import { describeRow, type Slots } from '../spec/geometry.js';
import { remapRegister } from '../spec/l3-registers.js';
import { decodeRemap } from '../spec/parity.js';
import { plural } from '../text/numbers.js';
import type { Entry } from './ledger.js';

export interface Recovery extends Entry {
  /** The sub-bank's remap register as it read back; null if it was not written. */
  readonly remap: number | null;
  readonly killedJobs: number;
  /** From noticing the error to the remaps being back. */
  readonly milliseconds: number;
}

export interface Step {
  readonly step: 'latch' | 'record' | 'reset' | 'remap' | 'resume';
  readonly text: string;
}

/** `badSpare` is the verdict on the spare that failed. On a quiet device any error makes it bad. */
export function describeRecovery(recovery: Recovery, badSpare = recovery.failedSpare !== null): Step[] {
  const { raw, foundBy, failedSpare, id, count, killedJobs } = recovery;
  const source = raw === null ? '' : `L3CDERRST1 = ${hex32(raw)}: `;
  const place = `${describeRow(recovery)}${failedSpare === null ? '' : `, in spare ${failedSpare}`}`;
  const stored = id === null ? 'event queued until storage returns' : `event ${id} committed`;
  const steps: Step[] = [
    { step: 'latch', text: `${source}parity error in ${place} (found by ${foundBy})` },
    { step: 'record', text: `${stored}; the row's count is ${count}` },
    { step: 'reset', text: describeReset(recovery) },
    { step: 'remap', text: describeRemap(recovery, badSpare) },
  ];
  return killedJobs > 0 ? [...steps, { step: 'resume', text: `${plural(killedJobs, 'job')} to run again` }] : steps;
}

function describeReset({ reset, foundBy }: Recovery): string {
  if (reset !== 'full') return reset ? 'render engine reset' : 'the engine was not reset';
  // i915 resets a parked GPU in full, with nothing having timed out.
  return foundBy === 'uevent' ? 'full reset' : 'full reset, after the render reset timed out';
}

function describeRemap(recovery: Recovery, badSpare: boolean): string {
  const { remap, action, row, spare, displaced, failedSpare } = recovery;
  const { name } = remapRegister(recovery);
  if (remap === null) return `${name} was not written`;
  const left = badSpare && action !== 'kept' ? `spare ${failedSpare} is bad, and ` : '';
  const outcomes = {
    remapped: `spare ${spare} now serves row ${row}${displaced === null ? '' : `, in place of row ${displaced}`}`,
    kept: `row ${row} keeps spare ${spare}${badSpare ? ', which is bad' : ''}`,
    'no-spare': left ? `row ${row} gets no spare` : whyNoSpare(row, decodeRemap(remap)),
  };
  return `${name} = ${hex32(remap)}: ${left}${outcomes[action]}`;
}

/** Only a retired spare stays empty while a row waits. */
function whyNoSpare(row: number, slots: Slots): string {
  if (!slots.includes(null)) return `row ${row} is not in the top two, and gets no spare`;
  const retired = slots[0] === slots[1] ? 'both spares are' : `spare ${slots.indexOf(null)} is`;
  return `${retired} retired, and row ${row} gets no spare`;
}
