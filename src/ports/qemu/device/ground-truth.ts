// What really happens in the GPU, which neither i915 nor a program above it can see.
import type { Probe } from '../../../gpu/probe.js';
import type { Register } from '../../../spec/field.js';
import { MAX_BANKS, type RowAddress, type Slots, type Subbank, subbanksOf } from '../../../spec/geometry.js';
import { GDRST, type ResetKind } from '../../../spec/gt-registers.js';
import { L3CDERRST1, remapRegister } from '../../../spec/l3-registers.js';
import { decodeLatch, decodeRemap } from '../../../spec/parity.js';

export type Fact =
  /** Parity has latched a new error. `spare` is the one that stood in for the row, if any. */
  | { readonly kind: 'error'; readonly place: RowAddress; readonly spare: number | null }
  /** i915 has read the latch and cleared it, so a uevent follows. A `copy` came back with a context. */
  | { readonly kind: 'announcement'; readonly place: RowAddress; readonly copy: boolean }
  /** The same, but the latch was empty. */
  | { readonly kind: 'phantom' }
  | { readonly kind: 'reset'; readonly reset: ResetKind }
  /** A job starts with these remaps in the registers. */
  | { readonly kind: 'job'; readonly remaps: readonly (Subbank & { readonly slots: Slots })[] };

export class GroundTruth implements Probe {
  /** Errors that parity has latched, and resets that have wiped the L3. */
  readonly counts = { errors: 0, resets: 0 };
  onFact: ((fact: Fact) => void) | undefined;
  private latchHoldsCopy = false;
  private lastRead: Fact = { kind: 'phantom' };
  private requestedReset: ResetKind = 'full';
  /** i915 writes GDRST twice for each reset, so resets with no other write between them count as one. */
  private justReset = false;

  constructor(private readonly read: (register: Register) => number) {}

  latched(place: RowAddress): void {
    const spare = this.slots(place).indexOf(place.row);
    this.counts.errors++;
    this.latchHoldsCopy = false;
    this.onFact?.({ kind: 'error', place, spare: spare < 0 ? null : spare });
  }

  restored(): void {
    this.latchHoldsCopy = true;
  }

  kernelStarted(): void {
    this.onFact?.({ kind: 'job', remaps: subbanksOf(MAX_BANKS).map((each) => ({ ...each, slots: this.slots(each) })) });
  }

  wiping(): void {
    if (this.justReset) return;
    this.justReset = true;
    this.counts.resets++;
    this.onFact?.({ kind: 'reset', reset: this.requestedReset });
  }

  /** Call before the CPU reads a register. */
  reading(offset: number): void {
    if (offset !== L3CDERRST1.offset) return;
    const place = decodeLatch(this.read(L3CDERRST1));
    this.lastRead = place ? { kind: 'announcement', place, copy: this.latchHoldsCopy } : { kind: 'phantom' };
  }

  /** Call before the CPU writes one. */
  writing(offset: number, value: number): void {
    if (offset === GDRST.offset) this.requestedReset = value & GDRST.fields.FULL.mask ? 'full' : 'render';
    else this.justReset = false;
    if (offset === L3CDERRST1.offset) this.onFact?.(this.lastRead);
  }

  private slots(subbank: Subbank): Slots {
    return decodeRemap(this.read(remapRegister(subbank)));
  }
}
