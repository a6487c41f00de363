// What each step that acts on the machine does, and how it is told.
import { hex32 } from '../../spec/field.js';
import { describeRow, describeSubbank, PARITY_BIT } from '../../spec/geometry.js';
import { NOPID } from '../../spec/gt-registers.js';
import { plural } from '../../spec/wording.js';
import type { Step, Steps } from './format.js';
import type { Rig } from './rig.js';

export type ActionName = Exclude<keyof Steps, 'say' | 'expect'>;

export const NO_JOB_ENDS = 'wait for a job, but none ends';

/** Each gives a sentence for what it did. */
const ACTIONS: { [Name in ActionName]: (rig: Rig, argument: Steps[Name]) => string } = {
  inject(rig, injection) {
    const { kind, bit, spare, row, latent } = injection;
    rig.inject(injection);
    const place = spare === undefined ? describeRow(injection) : `${describeSubbank(injection)} spare ${spare}`;
    const fault = `${kind} fault in ${bit === PARITY_BIT ? 'the parity bit' : `bit ${bit}`} of ${place}`;
    return `plant ${kind === 'intermittent' ? 'an' : 'a'} ${fault}${latent ? '' : `, and test row ${row}`}`;
  },
  provoke({ machine }, address) {
    machine.provoke(address);
    return `test ${describeRow(address)}`;
  },
  patrol({ machine }) {
    machine.patrol();
    return 'test every row';
  },
  run({ machine }, { workload, jobs, lines }) {
    machine.run(workload, jobs, lines);
    return `run ${plural(jobs, `${workload} job`)}`;
  },
  submit({ machine }, { workload, jobs, lines }) {
    for (let job = 0; job < jobs; job++) machine.submit(machine.plan(workload, lines));
    return `submit ${plural(jobs, `${workload} job`)}`;
  },
  advance(rig, until) {
    if (until === 'job-end') return awaitJobEnd(rig);
    if (until === 'idle') rig.machine.settle();
    else rig.machine.advance(until.ns);
    return until === 'idle' ? 'wait until all work is done' : `let ${until.text} pass`;
  },
  reset({ machine }, kind) {
    machine.reset(kind);
    return kind === 'power' ? 'cycle the power' : `ask for a ${kind} reset`;
  },
  rc6({ machine }) {
    machine.runUntilQuiet();
    machine.gpu.rc6();
    machine.runUntilQuiet();
    return 'sleep in RC6 once idle, and wake';
  },
  restart({ machine }) {
    machine.restartDriver();
    return 'restart the driver';
  },
  kill({ machine }, { afterAccesses }) {
    machine.killAfter(afterAccesses);
    return `arrange to kill the driver after register access ${afterAccesses} of its next recovery`;
  },
  quirks({ machine }, { interruptDelay, resetTime, failingRenderResets, failingFullResets }) {
    const { quirks } = machine.gpu;
    if (interruptDelay) quirks.parityInterruptDelayNs = interruptDelay.ns;
    const told = interruptDelay ? [`make the parity interrupt ${interruptDelay.text} late`] : [];
    if (resetTime) {
      quirks.resetNs = resetTime.ns;
      told.push(`make every reset take ${resetTime.text}`);
    }
    for (const [kind, count] of [
      ['render', failingRenderResets],
      ['full', failingFullResets],
    ] as const) {
      if (count === undefined) continue;
      quirks.failingResets[kind] = count;
      told.push(`make ${plural(count, `${kind} reset`)} fail`);
    }
    return told.join(', and ');
  },
  write(rig, { register, value }) {
    rig.write(register, value);
    return `write ${hex32(value)} to ${register.name}, behind the driver's back`;
  },
};

export function act<Name extends ActionName>(rig: Rig, step: Step<Name>): string {
  return ACTIONS[step.name](rig, step.argument);
}

/** A job's batch leaves its number in NOPID one command before it interrupts. A reset leaves zero there. */
function awaitJobEnd(rig: Rig): string {
  const { machine } = rig;
  const before = rig.read(NOPID);
  const ended = (): boolean => ![before, 0].includes(rig.read(NOPID));
  machine.advance(Number.POSITIVE_INFINITY, () => ended() || !(machine.gpu.active || machine.restNs > 0));
  return ended() ? 'wait until a job has just ended, and the driver has yet to hear' : NO_JOB_ENDS;
}
