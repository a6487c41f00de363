import type { Command } from 'commander';
import { plural } from '../../text/numbers.js';
import { nudgeDaemon } from '../client.js';
import { examples, present } from '../output.js';
import { addPlaceOptions, filterOf, withWritableHistory } from '../query.js';
import { userName } from '../user.js';

export function define(command: Command): void {
  addPlaceOptions(command)
    .description('mark errors as seen, so that the device is not failing for them until the next one')
    .action(() => ack(command));
  examples(command, 'l3dpf ack', 'l3dpf ack -b 1 -s 2 -r 100');
}

async function ack(command: Command): Promise<void> {
  const { acknowledge } = await import('../../history/upkeep/acknowledge.js');
  const { readStatus } = await import('../../history/queries/status.js');
  const result = await withWritableHistory(command, (database, device) => ({
    device: device.name,
    acknowledged: acknowledge(database, device, filterOf(command), userName()),
    acknowledgedReasons: readStatus(database, device).acknowledgedReasons,
  }));
  await nudgeDaemon(command);
  const { device, acknowledged, acknowledgedReasons } = result;
  present(command, result, () => [
    `${device}: acknowledged ${plural(acknowledged, 'error')}`,
    ...(acknowledgedReasons.length > 0
      ? ['This is still wrong, and its next error makes the device failing again:']
      : []),
    ...acknowledgedReasons.map((reason) => `  ${reason}`),
  ]);
}
