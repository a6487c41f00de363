// A machine whose driver can be watched and interfered with at every step. Offsets are the manual's own.
import { expect } from 'vitest';
import { Driver } from '../../../src/driver/mmio/driver.js';
import { listEvents } from '../../../src/history/queries/events.js';
import { Machine, type MachineOptions } from '../../../src/machine/machine.js';
import { allocate } from '../../../src/spec/allocation.js';
import type { FaultKind } from '../../../src/spec/faults.js';

export const PROGRAM_BY = ['mmio', 'batch'] as const;
export const L3B1REG2 = 0xb098;

/** A row of bank 1, sub-bank 2. Rendering jobs have their URB in rows 0 to 1023. */
export const rowAt = (row: number) => ({ bank: 1, subbank: 2, row });
export const faultAt = (row: number, kind: FaultKind = 'stuck-1', bit = 0) => ({ ...rowAt(row), kind, bit });

const WAYS = allocate({ urb: 32, dc: 16, ro: 16 });
/** It passes data through rows 0 to 3 of a GT2's URB. */
export const smallJob = (context = 0, seed = 1) => ({
  kernel: 'rendering' as const,
  allocation: WAYS,
  context,
  lines: 16,
  seed,
});

export type Step = readonly [what: 'read' | 'write' | 'submit' | 'delay', ...operands: unknown[]];

export function rig(options: MachineOptions = {}) {
  const steps: Step[] = [];
  /** `before` runs ahead of each step. If it returns false, the step does not reach the GPU. */
  const tap: { before?: (step: Step) => unknown } = {};
  const tapped =
    (mmio, what: Step[0]) =>
    (...operands) => {
      steps.push([what, ...operands]);
      return tap.before?.([what, ...operands]) === false ? undefined : mmio[what](...operands);
    };
  const machine = new Machine({
    ...options,
    driver(parts) {
      const [read, write, submit, delay] = (['read', 'write', 'submit', 'delay'] as const).map((what) =>
        tapped(parts.mmio, what),
      );
      return new Driver({ ...parts, mmio: { read, write, submit, delay } });
    },
  });
  const { gpu } = machine;
  return {
    machine,
    gpu,
    steps,
    tap,
    /** Oldest first. */
    events: () => listEvents(machine.store.database, machine.store.device).reverse(),
    peek: (offset: number) => gpu.registers.read(offset),
    /** Nothing is latched, the clock is gated, the next error will interrupt, and no rule was broken. */
    expectAtRest() {
      const bit = (offset: number, index: number) => (gpu.registers.read(offset) >>> index) & 1;
      expect({
        latch: gpu.registers.read(0xb008),
        gated: bit(0x9424, 0),
        masks: [bit(0x20a8, 5), bit(0x44014, 5)],
        enables: [bit(0x4401c, 5), bit(0x4400c, 31)],
        line: gpu.interrupts.line,
        unfinished: machine.unfinishedJobs,
        violations: gpu.violations(),
      }).toEqual({ latch: 0x80, gated: 1, masks: [0, 0], enables: [1, 1], line: false, unfinished: 0, violations: [] });
    },
  };
}

export type Rig = ReturnType<typeof rig>;
