// Runs a range of a campaign's devices on the pool.
import type { Campaign, DeviceRange } from './campaign.js';
import { runSchedule } from './device-run.js';
import { endsCampaign, entryFor } from './external/choice.js';
import { scheduleFor } from './fault-schedule.js';
import { combine, type Findings, noFindings } from './findings.js';
import type { Work } from './worker.js';

const FAULTS_PER_BATCH = 200;
const MAX_DEVICES_PER_BATCH = 20;

export interface FleetPlan {
  readonly campaign: Campaign;
  readonly driverTimeoutMs: number;
  /** The first device that breaks a rule is the last. */
  readonly failFast: boolean;
}

export const work: Work<FleetPlan, number, Findings> = {
  module: import.meta.url,
  empty: noFindings,
  combine,
  run({ campaign, driverTimeoutMs }, device, { pace, stopped }) {
    const driver = entryFor(campaign, { timeoutMs: driverTimeoutMs, stopped });
    return runSchedule(scheduleFor(campaign, device), driver, { device, pace });
  },
  endsRun: ({ failFast }, { violations }) => violations.some((violation) => failFast || endsCampaign(violation)),
};

export function* deviceNumbers({ first, last }: DeviceRange): Generator<number> {
  for (let device = first; device <= last; device++) yield device;
}

export function devicesPerBatch({ devices, faults }: Pick<Campaign, 'devices' | 'faults'>): number {
  return Math.min(Math.ceil((FAULTS_PER_BATCH * devices) / faults), MAX_DEVICES_PER_BATCH);
}
