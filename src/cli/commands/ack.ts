import type { Command } from 'commander';
import { plural } from '../../text/numbers.js';
import { nudgeDaemon } from '../client.js';
import { examples, present } from '../output.js';
import { addPlaceOptions, filterOf, withWritableHistory } from '../query.js';

export function define(command: Command): void {
  addPlaceOptions(command)
    .description('mark errors as seen and keep them; health stops failing for them until the next one')
    .action(() => ack(command));
  examples(command, 'l3dpf ack', 'l3dpf ack -b 1 -s 2 -r 100');
}

async function ack(command: Command): Promise<void> {
  const { acknowledge } = await import('../../history/upkeep/acknowledge.js');
  const result = await withWritableHistory(command, (database, device) => ({
    device: device.name,
    acknowledged: acknowledge(database, device, filterOf(command)),
  }));
  await nudgeDaemon(command);
  present(command, result, () => [`${result.device}: acknowledged ${plural(result.acknowledged, 'error')}`]);
}
