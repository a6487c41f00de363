// What a run's trace says about the driver's accesses, and about the situations that came up.
import { REMAP_REGISTERS } from '../../spec/l3-registers.js';
import type { Listener, Step } from '../trace.js';

const REMAP_OFFSETS = new Set(REMAP_REGISTERS.map(({ offset }) => offset));

/** A step that is no access, with the state in which it found the GPU. */
export interface Sighting {
  readonly step: Step;
  /** The handle of the kernel that is running. */
  readonly kernel: number | null;
  readonly errorLatched: boolean;
}

/** A place to disturb the driver: just before one of its accesses. */
export interface Access {
  /** How many accesses of the episode came before it. */
  readonly index: number;
  /** How many drivers had died in the episode, and how many accesses this one had made in it. */
  readonly deaths: number;
  readonly ofDriver: number;
  /** How many had been made since the error in the latch came, if its interrupt may still be on its way. */
  readonly sinceError: number | null;
  readonly isBatch: boolean;
  /** It and the access before it both reach remap registers, so it is one of a long run of like accesses. */
  readonly amongRemaps: boolean;
  /** Since the access before it, no batch has been under way and nothing else has reached the L3. */
  readonly l3Untouched: boolean;
  /** It reads what an earlier read and a later one do, with no write or batch between them. */
  repeatsPoll: boolean;
}

/** Follows one episode of a run, or all of them. */
export class Recorder {
  readonly sightings: Sighting[] = [];
  readonly accesses: Access[] = [];
  private episode = -1;
  private kernel: number | null = null;
  private error: { readonly atNs: number; readonly index: number } | null = null;
  private deaths = 0;
  private driverBegan = 0;
  private atRemaps = false;
  private batches = 0;
  /** The number of the latest access that the L3 may have been used before. */
  private lastUse = 0;
  /** The latest read of each register since the last write, and whether it was a repeat. */
  private readonly polls = new Map<number, { value: number; access: Access; repeat: boolean }>();

  constructor(
    private readonly swept: number | undefined,
    private readonly keepsAccesses: boolean,
    private readonly lateNs: number,
  ) {}

  readonly listener: Listener = (step, nowNs) => {
    if (step.kind === 'episode') this.episode++;
    if (step.kind === 'quiet-phase') this.episode = Number.NaN;
    if (this.swept !== undefined && this.episode !== this.swept) return;
    if (step.kind !== 'read' && step.kind !== 'write' && step.kind !== 'batch') this.see(step, nowNs);
    else if (this.keepsAccesses) this.noteAccess(step, nowNs);
  };

  private see(step: Step, nowNs: number): void {
    if (step.kind === 'delay') return;
    this.sightings.push({ step, kernel: this.kernel, errorLatched: this.error !== null });
    if (step.kind === 'kernel') this.kernel = step.handle;
    if (step.kind === 'kernel-end' || step.kind === 'reset-start' || step.kind === 'wiped') this.kernel = null;
    if (step.kind === 'latched') this.error = { atNs: nowNs, index: this.accesses.length };
    if (step.kind === 'wiped') [this.error, this.batches] = [null, 0];
    if (step.kind === 'batch-end') this.batches--;
    if (step.kind !== 'irq') this.lastUse = this.accesses.length + 1;
    if (step.kind === 'call' || step.kind === 'death') this.polls.clear();
    if (step.kind === 'death') [this.deaths, this.driverBegan] = [this.deaths + 1, this.accesses.length];
  }

  private noteAccess(step: Extract<Step, { kind: 'read' | 'write' | 'batch' }>, nowNs: number): void {
    const { error, deaths } = this;
    const index = this.accesses.length;
    const atRemaps = step.kind !== 'batch' && REMAP_OFFSETS.has(step.offset);
    if (step.kind === 'batch') this.batches++;
    if (this.batches > 0) this.lastUse = index + 1;
    const access: Access = {
      index,
      deaths,
      ofDriver: index - this.driverBegan,
      sinceError: error && nowNs - error.atNs <= this.lateNs ? index - error.index : null,
      isBatch: step.kind === 'batch',
      amongRemaps: atRemaps && this.atRemaps,
      l3Untouched: index > this.lastUse,
      repeatsPoll: false,
    };
    this.accesses.push(access);
    this.atRemaps = atRemaps;
    if (step.kind !== 'read') {
      this.polls.clear();
      return;
    }
    const last = this.polls.get(step.offset);
    const repeat = last?.value === step.value;
    if (repeat && last.repeat) last.access.repeatsPoll = true;
    this.polls.set(step.offset, { value: step.value, access, repeat });
  }
}

/** Makes a test of whether some step of a kind came, and in which state. */
export function saw<Kind extends Step['kind']>(
  kind: Kind,
  holds: (step: Step & { kind: Kind }, state: Sighting) => boolean = () => true,
  atLeast = 1,
): (sightings: readonly Sighting[]) => boolean {
  return (sightings) =>
    sightings.filter((one) => one.step.kind === kind && holds(one.step as Step & { kind: Kind }, one)).length >=
    atLeast;
}
