// What a worker thread does with a task.
import type { Campaign, DeviceRange } from './campaign.js';
import { runSchedule } from './device-run.js';
import { endsCampaign, entryFor } from './external/choice.js';
import { scheduleFor } from './fault-schedule.js';
import { combine, type Findings, noFindings } from './findings.js';

export interface Task {
  readonly campaign: Campaign;
  readonly devices: DeviceRange;
  readonly driverTimeoutMs: number;
  /** In shared memory, because a worker that is busy with a device reads no messages. Each has one element. */
  readonly faultsDone: Int32Array;
  readonly stop: Int32Array;
}

export default function work({ campaign, devices, driverTimeoutMs, faultsDone, stop }: Task): Findings {
  const stopped = (): boolean => Atomics.load(stop, 0) !== 0;
  const pace = (faults: number): boolean => {
    Atomics.add(faultsDone, 0, faults);
    return !stopped();
  };
  let findings = noFindings();
  for (let device = devices.first; device <= devices.last && !stopped(); device++) {
    const driver = entryFor(campaign, { timeoutMs: driverTimeoutMs, stopped });
    const found = runSchedule(scheduleFor(campaign, device), driver, { device, pace });
    findings = combine(findings, found);
    if (found.violations.some(endsCampaign)) Atomics.store(stop, 0, 1);
  }
  return findings;
}
