// What each step that acts on the machine does, and how it is told.

import { describeFaultPlace } from '../../spec/faults.js';
import { hex32 } from '../../spec/field.js';
import { describeRow, PARITY_BIT } from '../../spec/geometry.js';
import { NOPID } from '../../spec/gt-registers.js';
import { plural } from '../../text/numbers.js';
import { describeAccess } from './access.js';
import type { Step, Steps } from './format.js';
import type { Rig } from './rig.js';

export type ActionName = Exclude<keyof Steps, 'say' | 'expect'>;

export const NO_JOB_ENDS = 'wait for a job, but none ends';

/** Each gives a sentence for what it did. */
const ACTIONS: { [Name in ActionName]: (rig: Rig, argument: Steps[Name]) => string } = {
  inject(rig: Rig, injection: Steps['inject']): string {
    const { kind, bit, row, latent } = injection;
    rig.inject(injection);
    const place = describeFaultPlace(injection);
    const fault = `${kind} fault in ${bit === PARITY_BIT ? 'the parity bit' : `bit ${bit}`} of ${place}`;
    return `plant ${kind === 'intermittent' ? 'an' : 'a'} ${fault}${latent ? '' : `, and test row ${row}`}`;
  },
  provoke({ machine }: Rig, address: Steps['provoke']): string {
    machine.provoke(address);
    return `test ${describeRow(address)}`;
  },
  patrol({ machine }: Rig): string {
    machine.patrol();
    return 'test every row';
  },
  run({ machine }: Rig, { workload, jobs, lines }: Steps['run']): string {
    machine.run(workload, jobs, lines);
    return `run ${plural(jobs, `${workload} job`)}`;
  },
  submit({ machine }: Rig, { workload, jobs, lines }: Steps['submit']): string {
    for (let job = 0; job < jobs; job++) machine.submit(machine.plan(workload, lines));
    return `submit ${plural(jobs, `${workload} job`)}`;
  },
  advance(rig: Rig, until: Steps['advance']): string {
    if (until === 'job-end') return awaitJobEnd(rig);
    if (until === 'idle') rig.machine.settle();
    else rig.machine.advance(until.ns);
    return until === 'idle' ? 'wait until all work is done' : `let ${until.text} pass`;
  },
  reset({ machine }: Rig, kind: Steps['reset']): string {
    machine.reset(kind);
    return kind === 'power' ? 'cycle the power' : `ask for a ${kind} reset`;
  },
  rc6({ machine }: Rig): string {
    machine.runUntilQuiet();
    machine.gpu.rc6();
    machine.runUntilQuiet();
    return 'sleep in RC6 once idle, and wake';
  },
  restart({ machine }: Rig): string {
    machine.restartDriver();
    return 'restart the driver';
  },
  kill({ machine }: Rig, { afterAccesses }: Steps['kill']): string {
    machine.killAfter(afterAccesses);
    return `arrange to kill the driver after register access ${afterAccesses} of its next recovery`;
  },
  quirks(
    { machine }: Rig,
    { interruptDelay, resetTime, failingRenderResets, failingFullResets }: Steps['quirks'],
  ): string {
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
  access(rig: Rig, access: Steps['access']): string {
    return describeAccess(access, rig.access(access));
  },
  write(rig: Rig, { register, value }: Steps['write']): string {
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
  machine.advance(Number.POSITIVE_INFINITY, () => ended() || !(machine.gpu.active || machine.backOffNs > 0));
  return ended() ? 'wait until a job has just ended, and the driver has yet to hear' : NO_JOB_ENDS;
}
