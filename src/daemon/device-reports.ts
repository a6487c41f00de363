// The devices of one history, side by side. `served` is a running daemon's status, which knows more than the history.
import { type Device, listDevices } from '../history/devices.js';
import { HEALTHS, type Status } from '../history/queries/status.js';
import type { Total } from '../history/queries/summary.js';
import type { Database } from '../history/store/database.js';
import { readStoredReport } from './stored-report.js';

type Standing = Pick<Status, 'health' | 'acknowledgedReasons'>;
type DeviceLine = Standing & Pick<Status, 'backend' | 'errors' | 'lastError'> & { readonly name: string };

export interface DeviceTotal extends Standing {
  readonly device: string;
  readonly errors: number;
  /** For life. Null on a real card, whose jobs we never see. */
  readonly jobsLost: number | null;
}

/** The one last used comes first. */
export async function describeDevices(database: Database, served?: Status): Promise<DeviceLine[]> {
  const reports = await readReports(database, listDevices(database), served);
  return reports.map(({ device, backend, health, acknowledgedReasons = [], errors, lastError }) => {
    return { name: device, backend, health, acknowledgedReasons, errors, lastError };
  });
}

/**
 * Adds the present health to totals by device. The worst comes first: any that is failing, then any whose trouble was
 * only acknowledged, and among equals the one with the most errors.
 */
export async function rankDevices(
  database: Database,
  devices: readonly Device[],
  totals: readonly Total[],
  served?: Status,
): Promise<DeviceTotal[]> {
  const reports = new Map((await readReports(database, devices, served)).map((report) => [report.device, report]));
  const rankOf = ({ health, acknowledgedReasons }: Standing): number =>
    2 * HEALTHS.indexOf(health) + Number(health !== 'failing' && acknowledgedReasons.length > 0);
  return totals
    .flatMap((total) => {
      if (!('device' in total)) return [];
      // A daemon that has not been restarted since an upgrade sends none of the later fields.
      const { health, acknowledgedReasons = [], backend, jobsLost = null } = reports.get(total.device) as Status;
      return { ...total, health, acknowledgedReasons, jobsLost: backend === 'sim' ? jobsLost : null };
    })
    .sort((a, b) => rankOf(b) - rankOf(a));
}

function readReports(database: Database, devices: readonly Device[], served?: Status): Promise<Status[]> {
  return Promise.all(
    devices.map((device) => (served?.device === device.name ? served : readStoredReport(database, device))),
  );
}
