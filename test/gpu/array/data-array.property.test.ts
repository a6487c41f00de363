import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { FaultKind } from '../../../src/spec/faults.js';
import { type Bus, FLUSH, latchOf, NO_ERROR, pipeControl, powerUp, upTo } from '../bus.js';

// Everything happens in rows 0 to 2 of bank 0's first two sub-banks, so that faults, remaps and accesses meet.
const row = fc.nat(2);
const subbank = fc.nat(1);
const value = fc.oneof(fc.constantFrom(0, 1, 0xffffffff), fc.integer({ min: 0, max: 0xffffffff }));
const slot = fc.option(row, { freq: 2 });

function stepsWith(kinds: FaultKind[], ...more: fc.Arbitrary<Step>[]) {
  const fault = fc.record({
    kind: fc.constantFrom(...kinds),
    bit: fc.constantFrom(0, 1, 31, 32, 63, 64),
    spare: fc.constantFrom(undefined, undefined, 0, 1),
  });
  const access = { subbank, row, half: fc.nat(1) };
  const step = fc.oneof(
    { weight: 8, arbitrary: fc.record({ do: fc.constant('read'), ...access }) },
    { weight: 8, arbitrary: fc.record({ do: fc.constant('write'), ...access, value }) },
    { weight: 3, arbitrary: fc.record({ do: fc.constant('plant'), subbank, row, fault }) },
    { weight: 2, arbitrary: fc.record({ do: fc.constant('remap'), subbank, slots: fc.tuple(slot, slot) }) },
    { weight: 2, arbitrary: fc.record({ do: fc.constant('provoke'), subbank, row }) },
    { weight: 1, arbitrary: fc.record({ do: fc.constant('reset') }) },
    ...more.map((arbitrary) => ({ weight: 8, arbitrary })),
  );
  return fc.array(step as fc.Arbitrary<Step>, { maxLength: 120, size: 'max' });
}

type Place = { subbank: number; row: number };
type Step =
  | ({ do: 'read'; half: number } & Place)
  | ({ do: 'write'; half: number; value: number } & Place)
  | ({ do: 'plant'; fault: { kind: FaultKind; bit: number; spare?: number } } & Place)
  | ({ do: 'provoke' } & Place)
  | ({ do: 'cached'; tag: number; value: number | null; flush: boolean } & Place)
  | { do: 'remap'; subbank: number; slots: (number | null)[] }
  | { do: 'reset' };

/** Gives what the step reads, if anything, and the latch after it. */
function runOn(gpu: Bus, step: Step) {
  let read: number | undefined;
  if (step.do === 'read') read = gpu.l3.read('urb', 256 * step.row + 8 * step.subbank + 4 * step.half);
  if (step.do === 'write') gpu.l3.write('urb', 256 * step.row + 8 * step.subbank + 4 * step.half, step.value);
  if (step.do === 'plant') gpu.plant({ bank: 0, subbank: step.subbank, row: step.row, ...step.fault });
  if (step.do === 'provoke') gpu.provoke({ bank: 0, subbank: step.subbank, row: step.row });
  if (step.do === 'reset') gpu.reset();
  if (step.do === 'remap') {
    const [low, high] = step.slots.map((row) => (row === null ? 0 : (row << 5) | 1));
    gpu.poke(0xb070 + 4 * step.subbank, (high << 16) | low);
  }
  if (step.do === 'cached') {
    const address = 8192 * step.tag + 256 * step.row + 8 * step.subbank;
    gpu.allocate({ all: 1 }).unhashed();
    if (step.value === null) read = gpu.l3.read('dc', address);
    else gpu.l3.write('dc', address, step.value);
    if (step.flush) gpu.run(pipeControl(FLUSH.dc));
  }
  return [read, gpu.takeError()];
}

test('the fast path equals always checking, in the URB and the cache', () => {
  const flush = fc.constantFrom(false, false, false, true);
  const cached = fc.record({
    do: fc.constant('cached' as const),
    subbank,
    row,
    tag: fc.nat(1),
    value: fc.option(value, { freq: 2 }),
    flush,
  });
  const kinds: FaultKind[] = ['transient', 'stuck-0', 'stuck-1', 'intermittent'];
  const property = fc.property(fc.oneof(stepsWith(kinds), stepsWith(kinds, cached, cached)), (steps) => {
    const [fast, checked] = [false, true].map((alwaysCheck) => {
      const gpu = powerUp({ sku: 'gt2', alwaysCheck });
      return steps.map((step) => runOn(gpu, step));
    });
    expect(fast).toEqual(checked);
  });
  fc.assert(property, { seed: 3, numRuns: 80 });
});

const weight = (bits: number[]) => bits.reduce((sum, bit) => sum ^ bit, 0);

/** One physical row, bit by bit: what was written, the flips since, and the stuck bits over both. */
class Row {
  written = upTo(65).fill(0);
  flips = upTo(65).fill(0);
  readonly stuck = new Map<number, number>();

  bits(written = this.written, flips = this.flips) {
    return written.map((bit, index) => this.stuck.get(index) ?? bit ^ flips[index]);
  }

  write(half: number, value: number) {
    for (const bit of upTo(32)) [this.written[32 * half + bit], this.flips[32 * half + bit]] = [(value >>> bit) & 1, 0];
    this.written[64] = weight(this.written.slice(0, 64));
  }

  failsPatterns() {
    const patterns = [upTo(65).fill(0), [...upTo(64).fill(1), 0], [1, ...upTo(63).fill(0), 1]];
    return patterns.some((pattern) => weight(this.bits(pattern, upTo(65).fill(0))) === 1);
  }
}

class Model {
  /** By sub-bank: rows 0 to 2, then the two spares. */
  private readonly rows = upTo(2).map(() => upTo(5).map(() => new Row()));
  private slots: (number | null)[][] = [[], []];

  /** A bit that is both stuck and flipped, or stuck twice, is outside this model. */
  covers(step: Step) {
    if (step.do !== 'plant') return true;
    const { stuck, flips } = this.plantedIn(step);
    return !stuck.has(step.fault.bit) && (step.fault.kind === 'transient' || !flips[step.fault.bit]);
  }

  run(step: Step) {
    if (step.do === 'remap') this.slots[step.subbank] = step.slots;
    if (step.do === 'plant') {
      const { kind, bit } = step.fault;
      if (kind === 'transient') this.plantedIn(step).flips[bit] ^= 1;
      else this.plantedIn(step).stuck.set(bit, kind === 'stuck-1' ? 1 : 0);
    }
    if (step.do === 'reset') {
      this.slots = [[], []];
      for (const { written, flips } of this.rows.flat()) for (const bits of [written, flips]) bits.fill(0);
    }
    if (step.do !== 'read' && step.do !== 'write' && step.do !== 'provoke') return [undefined, NO_ERROR];
    const spare = this.slots[step.subbank].indexOf(step.row);
    const row = this.rows[step.subbank][spare < 0 ? step.row : 3 + spare];
    const bits = row.bits();
    const bad = weight(bits) === 1 || (step.do === 'provoke' && row.failsPatterns());
    if (step.do === 'write') row.write(step.half, step.value);
    const dword = step.do === 'read' ? bits.slice(32 * step.half, 32 * step.half + 32) : undefined;
    return [dword?.reduceRight((sum, bit) => 2 * sum + bit, 0), bad ? latchOf(0, step.subbank, step.row) : NO_ERROR];
  }

  private plantedIn({ subbank, row, fault }: Step & { do: 'plant' }) {
    return this.rows[subbank][fault.spare === undefined ? row : 3 + fault.spare];
  }
}

test('data and errors equal a bit-by-bit model, under faults, remaps and resets', () => {
  const property = fc.property(stepsWith(['transient', 'stuck-0', 'stuck-1']), (steps) => {
    const gpu = powerUp();
    const model = new Model();
    for (const step of steps) if (model.covers(step)) expect(runOn(gpu, step)).toEqual(model.run(step));
  });
  fc.assert(property, { seed: 4, numRuns: 150 });
});
