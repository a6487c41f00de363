import type { Command } from 'commander';
import { describeHealth } from '../../daemon/status.js';
import { askForStatus } from '../client.js';
import { examples, present, table } from '../output.js';

const TIMEOUT_MS = 5000;

export function define(command: Command): void {
  command.description("list the history's devices, the one last used first").action(() => list(command));
  examples(command, 'l3dpf devices', 'l3dpf rows --device sim-gt1');
}

async function list(command: Command): Promise<void> {
  const { withHistory } = await import('../query.js');
  const { describeDevices } = await import('../../daemon/device-reports.js');
  const { status: served } = await askForStatus(command, TIMEOUT_MS);
  const devices = await withHistory(command, (database) => describeDevices(database, served ?? undefined));
  const rows = devices.map((each) => [
    each.name,
    each.backend,
    describeHealth(each),
    each.errors,
    each.lastError ?? '-',
  ]);
  present(command, devices, () => table(['device', 'back end', 'health', 'errors', 'last error'], rows));
}
