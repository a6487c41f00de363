import type { Command } from 'commander';
import { askForStatus } from '../client.js';
import { examples, present, table } from '../output.js';

const PATIENCE_MS = 5000;

export function define(command: Command): void {
  command.description("list the history's devices, the one last used first").action(() => list(command));
  examples(command, 'l3dpf devices', 'l3dpf rows --device sim-gt1');
}

async function list(command: Command): Promise<void> {
  const { withHistory } = await import('../query.js');
  const { listDevices } = await import('../../history/devices.js');
  const { readStoredReport } = await import('../../daemon/stored-report.js');
  const { status: served } = await askForStatus(command, PATIENCE_MS);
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
