import { describe, expect, test } from 'vitest';
import { timedPath } from '../../../src/gpu/timed/timed-path.js';
import { Machine } from '../../../src/machine/machine.js';
import { batchOf, runKernel } from '../../../src/spec/commands.js';
import { FLUSH, powerUp } from '../bus.js';

const timed = (options = {}) => new Machine({ requestPath: timedPath, ...options });
const allCorrect = (correct) => ({ correct, corrupt: 0, failed: 0 });

describe.each(['gt1', 'gt2'])('a %s machine on the timed path', (sku) => {
  test.each(['rendering', 'compute', 'mixed'])('runs %s jobs to the right answer, and breaks no rule', (workload) => {
    const machine = timed({ sku });
    expect(machine.run(workload, 6, 48)).toEqual(allCorrect(6));
    expect(machine.gpu.violations()).toEqual([]);
  });

  test.each(['render', 'full', 'power'])('goes on after a %s reset in the middle of its work', (kind) => {
    const machine = timed({ sku });
    for (let job = 0; job < 4; job++) machine.submit(machine.plan('mixed', 48));
    machine.advance(60_000);
    expect(machine.unfinishedJobs).toBeGreaterThan(0);
    machine.reset(kind);
    machine.settle();
    expect(machine.jobs).toEqual(allCorrect(4));
    expect(machine.gpu.violations()).toEqual([]);
  });

  test('recovers from an error whenever it strikes the work', () => {
    const machine = timed({ sku });
    for (let round = 0; round < 20; round++) {
      for (let job = 0; job < 2; job++) machine.submit(machine.plan('mixed', 16));
      machine.advance(1500 * round);
      const fault = { bank: round % 2, subbank: round % 8, row: round, bit: 3, kind: 'transient' };
      expect(machine.inject(fault)).toHaveLength(1);
      machine.settle();
    }
    expect(machine.jobs).toEqual(allCorrect(40));
    expect(machine.gpu.violations()).toEqual([]);
  });
});

describe('the status of an invalidation', () => {
  const slow = (l3, registers, clock) => timedPath(l3, registers, clock, { latencies: { invalidation: 10_000 } });
  const pollsUntilClear = (gpu, offset) => {
    let polls = 0;
    while (gpu.read(offset) !== 0 && polls < 1000) polls++;
    return polls;
  };

  test('shows in SARERRST for as long as the banks take', () => {
    const gpu = powerUp({ requestPath: slow });
    gpu.submit([0x7a000002, FLUSH.tex, 0, 0, 0x05000000]);
    expect(gpu.read(0xb004)).toBe(1 << 25);
    // Each poll takes 500 ns.
    expect(pollsUntilClear(gpu, 0xb004)).toBe(19);
  });

  test('keeps the global bit set for two rounds, however many more are asked for meanwhile', () => {
    const gpu = powerUp({ requestPath: slow });
    for (let write = 0; write < 6; write++) gpu.write(0xb1f8, 1);
    expect(5 + 1 + pollsUntilClear(gpu, 0xb1f8)).toBe(20_000 / 500);
  });

  test('is cleared by a reset, after which a new one takes its own time only', () => {
    const gpu = powerUp({ requestPath: slow });
    for (let write = 0; write < 2; write++) gpu.write(0xb1f8, 1);
    gpu.powerCycle();
    expect([gpu.read(0xb004), gpu.read(0xb1f8)]).toEqual([0, 0]);
    gpu.write(0xb1f8, 1);
    expect(1 + pollsUntilClear(gpu, 0xb1f8)).toBe(10_000 / 500);
  });
});

test('a register that software writes changes how long a kernel takes', () => {
  const nanoseconds = (sqcreg1) => {
    const gpu = powerUp({ requestPath: timedPath });
    gpu.kernels.set(0, function* (l3) {
      for (let line = 0; line < 400; line++) l3.read('tex', 64 * line);
      yield;
    });
    gpu.write(0xb010, sqcreg1);
    const began = gpu.clock.now;
    gpu.submit(batchOf(runKernel(0)));
    gpu.finish();
    return gpu.clock.now - began;
  };
  // With one read of memory outstanding, each bank's 100 misses take 150 cycles each.
  expect(nanoseconds(0x01730040)).toBeGreaterThan(15_000);
  expect(nanoseconds(0x01730000)).toBeLessThan(1500);
});
