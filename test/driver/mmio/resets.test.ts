// What the driver says about its resets, and what it puts back after them.
import { describe, expect, test } from 'vitest';
import { readStatus } from '../../../src/history/queries/status.js';
import { faultAt, PROGRAM_BY, type Rig, rig, smallJob } from './rig.js';

const L3CNTLREG1 = 0xb01c;

const claims = ({ machine, events }: Rig) => ({
  events: events().map(({ reset }) => reset),
  resets: readStatus(machine.store.database, machine.store.device).resets,
});

function wedge(staged: Rig) {
  staged.gpu.quirks.failingResets = { render: 1000, full: 1000 };
  return staged;
}

describe('while no reset works', () => {
  test('an event names none and none is counted, until one does', () => {
    const staged = wedge(rig());
    const [recovery] = staged.machine.inject(faultAt(2));
    expect([recovery.reset, claims(staged)]).toEqual([null, { events: [null], resets: 0 }]);
    staged.gpu.quirks.failingResets.full = 0;
    staged.machine.settle();
    expect(claims(staged)).toEqual({ events: ['full'], resets: 1 });
  });

  test("the host's request is not counted", () => {
    const staged = wedge(rig());
    staged.machine.reset('render');
    expect(claims(staged).resets).toBe(0);
  });

  test('a successor takes back the reset that a killed driver had recorded', () => {
    const staged = wedge(rig());
    staged.tap.before = () => {
      if (staged.events().length > 0) throw new Error('killed');
    };
    expect(() => staged.machine.inject(faultAt(2))).toThrow('killed');
    staged.tap.before = undefined;
    staged.machine.restartDriver();
    expect(claims(staged)).toEqual({ events: [null], resets: 0 });
  });
});

test.each(PROGRAM_BY)('by %s, the workaround of 8.1.6 is there from the start and after every reset', (programBy) => {
  const { machine, gpu, peek } = rig({ programBy });
  const held = [peek(L3CNTLREG1)];
  const resets = ['render', 'full', 'power'].map((kind) => () => machine.reset(kind));
  for (const reset of [() => machine.inject(faultAt(2)), ...resets]) {
    reset();
    machine.submit(smallJob());
    machine.settle();
    held.push(peek(L3CNTLREG1));
  }
  expect([held, gpu.advice()]).toEqual([new Array(5).fill(0x3c47ff8c), []]);
});

test('a job behind one that always fails is not given up with it', () => {
  const { machine, gpu } = rig();
  // Row 3 misreads with or without a spare, and the second job is too small to reach it.
  for (const spare of [undefined, 0, 1]) gpu.plant({ ...faultAt(3, 'intermittent'), spare });
  machine.submit(smallJob());
  machine.submit({ ...smallJob(), lines: 1 });
  machine.settle();
  expect(machine.jobs).toEqual({ correct: 1, corrupt: 0, failed: 1 });
});
