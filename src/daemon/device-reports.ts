// The devices of one history, side by side.
import type { Device } from '../history/devices.js';
import { HEALTHS, type Health, type Status } from '../history/queries/status.js';
import type { Total } from '../history/queries/summary.js';
import type { Database } from '../history/store/database.js';
import { readStoredReport } from './stored-report.js';

/** `served` is a running daemon's status, which knows more of its own device than the history does. */
export function readReports(database: Database, devices: readonly Device[], served?: Status): Promise<Status[]> {
  return Promise.all(
    devices.map((device) => (served?.device === device.name ? served : readStoredReport(database, device))),
  );
}

export interface DeviceTotal {
  readonly device: string;
  readonly errors: number;
  readonly health: Health;
  /** For life. Null on a real card, whose jobs we never see. */
  readonly jobsLost: number | null;
  /** Left out if there are none. */
  readonly acknowledgedReasons?: readonly string[];
}

/** Adds the present health to totals by device. The worst comes first: any that is failing, and then by errors. */
export async function rankDevices(
  database: Database,
  devices: readonly Device[],
  totals: readonly Total[],
  served?: Status,
): Promise<DeviceTotal[]> {
  const reports = new Map((await readReports(database, devices, served)).map((report) => [report.device, report]));
  return totals
    .flatMap((total) => {
      if (!('device' in total)) return [];
      const { health, backend, jobsLost, acknowledgedReasons = [] } = reports.get(total.device) as Status;
      return {
        ...total,
        health,
        jobsLost: backend === 'sim' ? jobsLost : null,
        ...(acknowledgedReasons.length > 0 && { acknowledgedReasons }),
      };
    })
    .sort((a, b) => HEALTHS.indexOf(b.health) - HEALTHS.indexOf(a.health));
}
