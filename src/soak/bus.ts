import { scramble } from '../gpu/random.js';
import { runKernel } from '../spec/commands.js';
import { hex32 } from '../spec/field.js';
import { REMAP_REGISTERS } from '../spec/l3-registers.js';
import type { Mmio } from '../spec/mmio.js';
import { registerAt } from '../spec/registers.js';
import { type Landmark, landmarkOfRead, landmarkOfWrite } from './landmarks.js';
import type { Trace } from './trace.js';

const KEPT_ACCESSES = 256;
const SHOWN_LINES = 24;
const KINDS = ['read', 'write', 'batch'] as const;
const [READ, WRITE, BATCH] = KINDS.keys();
/** Far more than any episode needs, with every job killed as often as the driver allows. */
const MAX_ACCESSES = 1_000_000;
const [RUNS_KERNEL] = runKernel(0);
const REMAP_OFFSETS = new Set(REMAP_REGISTERS.map(({ offset }) => offset));

/** Follows the driver's accesses. */
export interface BusWatcher {
  /** It may throw, and the access is then not made. */
  beforeAccess(isBatch: boolean): void;
  /** A write is told before it is made. `value` is what was read or written, or 1 for a batch with a kernel. */
  passed(landmark: Landmark, value: number): void;
}

/** Stands between the drivers and the GPU: remembers their last accesses, and lets a mishap come between any two. */
export class Bus implements Mmio {
  /** Stirred by every access, so that two runs that differ anywhere differ here. */
  fingerprint = 0;
  private readonly recent = new Float64Array(3 * KEPT_ACCESSES);
  private accesses = 0;
  private limit = MAX_ACCESSES;
  private connected = true;
  private resetRequested = false;

  constructor(
    private readonly gpu: Mmio,
    private readonly watcher: BusWatcher,
    private readonly trace: Trace,
  ) {}

  /** Ends the driver's work for good, at its next access. */
  cut(): void {
    this.connected = false;
  }

  /** Starts a new stretch of work, which must end within the limit on accesses. */
  renewLimit(): void {
    this.limit = this.accesses + MAX_ACCESSES;
  }

  read(offset: number): number {
    const at = this.note(READ, offset, Number.NaN);
    const value = this.gpu.read(offset);
    this.recent[at + 2] = value;
    this.fingerprint = scramble(this.fingerprint ^ value);
    this.trace?.({ kind: 'read', offset, value });
    this.pass(landmarkOfRead(offset, value, this.resetRequested), value);
    return value;
  }

  write(offset: number, value: number): void {
    this.note(WRITE, offset, value);
    this.trace?.({ kind: 'write', offset, value });
    this.pass(landmarkOfWrite(offset, value), value);
    this.gpu.write(offset, value);
  }

  submit(batch: readonly number[]): void {
    this.note(BATCH, 0, batch.length);
    this.trace?.({ kind: 'batch', dwords: batch });
    this.pass('batch', Number(batch.includes(RUNS_KERNEL)));
    this.gpu.submit(batch);
  }

  delay(ns: number): void {
    this.trace?.({ kind: 'delay', ns });
    this.gpu.delay(ns);
  }

  /** Oldest first. A poll, or a run of empty remap registers, takes one line. */
  lastAccesses(): string[] {
    const runs: { kind: number; first: number; last: number; value: number; times: number }[] = [];
    for (let access = Math.max(0, this.accesses - KEPT_ACCESSES); access < this.accesses; access++) {
      const [kind, offset, value] = this.recent.subarray(3 * (access % KEPT_ACCESSES));
      const run = runs.at(-1);
      const sweeps = run && value === 0 && REMAP_OFFSETS.has(offset) && REMAP_OFFSETS.has(run.last);
      if (run?.kind === kind && run.value === value && (run.last === offset || sweeps)) {
        run.last = offset;
        run.times++;
      } else {
        runs.push({ kind, first: offset, last: offset, value, times: 1 });
      }
    }
    return runs.slice(-SHOWN_LINES).map(({ kind, first, last, value, times }) => {
      const repeats = times > 1 && first === last ? `, ${times} times` : '';
      if (kind === BATCH) return `batch of ${value} dwords${repeats}`;
      const names = first === last ? nameOf(first) : `${nameOf(first)} to ${nameOf(last)}`;
      return `${KINDS[kind].padEnd(5)} ${names}${Number.isNaN(value) ? '' : ` = ${hex32(value)}`}${repeats}`;
    });
  }

  private pass(landmark: Landmark | null, value: number): void {
    if (landmark === null) return;
    if (landmark === 'reset-request') this.resetRequested = true;
    if (landmark === 'reset-done') this.resetRequested = false;
    this.watcher.passed(landmark, value);
  }

  /** An access is noted before it is made, so that one which breaks a rule is the last one shown. */
  private note(kind: number, offset: number, value: number): number {
    if (!this.connected) throw new Error('the bus is cut');
    this.watcher.beforeAccess(kind === BATCH);
    if (this.accesses >= this.limit) throw new Error('the driver made a million register accesses and is not done');
    const at = 3 * (this.accesses++ % KEPT_ACCESSES);
    this.recent[at] = kind;
    this.recent[at + 1] = offset;
    this.recent[at + 2] = value;
    this.fingerprint = scramble(scramble(this.fingerprint + offset + kind) ^ value);
    return at;
  }
}

function nameOf(offset: number): string {
  return registerAt(offset)?.name ?? hex32(offset);
}
