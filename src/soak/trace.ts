// A device's run, told one step at a time.
import type { FinishedJob } from '../machine/workloads/client.js';
import type { Fault } from '../spec/faults.js';
import type { RowAddress } from '../spec/geometry.js';
import type { ResetKind } from '../spec/gt-registers.js';
import type { JobOutcome } from './checkers/jobs.js';
import type { Rule } from './checkers/rules.js';
import type { Episode } from './fault-schedule.js';

export type Step =
  | { readonly kind: 'episode'; readonly episode: Episode }
  | { readonly kind: 'quiet-phase' }
  // What the driver does. A write is told before its effects, and a read once it has its value.
  | { readonly kind: 'read' | 'write'; readonly offset: number; readonly value: number }
  | { readonly kind: 'batch'; readonly dwords: readonly number[] }
  | { readonly kind: 'delay'; readonly ns: number }
  // What is done to it.
  | { readonly kind: 'fault'; readonly fault: Fault }
  | { readonly kind: 'test'; readonly address: RowAddress }
  | { readonly kind: 'host'; readonly event: ResetKind | 'rc6' }
  | { readonly kind: 'death'; readonly powerLoss: boolean }
  // What follows.
  | { readonly kind: 'irq'; readonly high: boolean }
  | { readonly kind: 'latched' | 'restored'; readonly error: RowAddress }
  | { readonly kind: 'kernel'; readonly handle: number }
  | { readonly kind: 'wiped'; readonly by: ResetKind }
  | { readonly kind: 'job'; readonly job: FinishedJob; readonly outcome: JobOutcome }
  | { readonly kind: 'violation'; readonly rule: Rule; readonly detail: string };

/** Hears every step up to the first violation, with the simulated time. */
export type Listener = (step: Step, nowNs: number) => void;

/** How the soak's parts tell a step. It is absent when nobody listens, so that no step is built. */
export type Trace = ((step: Step) => void) | undefined;
