import { describe, expect, test } from 'vitest';
import { timedPath } from '../../../src/gpu/timed/timed-path.js';
import { Machine } from '../../../src/sim/machine.js';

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
