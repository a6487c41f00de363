import type { Command } from 'commander';
import type { Status } from '../../history/status.js';
import { AbsentError, messageOf } from '../../text/refusal.js';
import { callDaemon } from '../client.js';
import { examples, present, remark, table } from '../output.js';

const PATIENCE_MS = 5000;

export function define(command: Command): void {
  command.description("list the history's devices, the one last used first").action(() => list(command));
  examples(command, 'l3dpf devices', 'l3dpf rows --device sim-gt1');
}

async function list(command: Command): Promise<void> {
  const { withHistory } = await import('../query.js');
  const { listDevices } = await import('../../history/devices.js');
  const { readStoredReport } = await import('../../daemon/stored-report.js');
  const served = await askDaemon(command);
  const devices = await withHistory(command, (database) =>
    Promise.all(
      listDevices(database).map(async (device) => {
        const { backend, health, errors, lastError } =
          served?.device === device.name ? served : await readStoredReport(database, device);
        return { name: device.name, backend, health, errors, lastError };
      }),
    ),
  );
  const rows = devices.map(({ name, backend, health, errors, lastError }) => {
    return [name, backend, health, errors, lastError ?? '-'];
  });
  present(command, devices, () => table(['device', 'back end', 'health', 'errors', 'last error'], rows));
}

/** Only the daemon knows its own troubles, which make its device `failing` too. */
function askDaemon(command: Command): Promise<Status | null> {
  return callDaemon<Status>(command, 'GET', 'status', { patienceMs: PATIENCE_MS }).catch((error: unknown) => {
    if (!(error instanceof AbsentError)) remark(`${messageOf(error)}; this is from the history alone`);
    return null;
  });
}
