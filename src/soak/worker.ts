// What a worker thread does with a task.
import type { Campaign, DeviceRange } from './campaign.js';
import { runDevice } from './device-run.js';
import { combine, type Findings, noFindings } from './findings.js';

export interface Task {
  readonly campaign: Campaign;
  readonly devices: DeviceRange;
  /** In shared memory, because a worker that is busy with a device reads no messages. Each has one element. */
  readonly faultsDone: Int32Array;
  readonly stop: Int32Array;
}

export default function work({ campaign, devices, faultsDone, stop }: Task): Findings {
  const pace = (faults: number): boolean => {
    Atomics.add(faultsDone, 0, faults);
    return Atomics.load(stop, 0) === 0;
  };
  let findings = noFindings();
  for (let device = devices.first; device <= devices.last && pace(0); device++) {
    findings = combine(findings, runDevice(campaign, device, pace));
  }
  return findings;
}
