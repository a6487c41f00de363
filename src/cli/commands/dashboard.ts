import type { Command } from 'commander';
import { signInLink } from '../../daemon/state/address.js';
import { callDaemon, findDaemon } from '../client.js';
import { examples, present } from '../output.js';

export function define(command: Command): void {
  command.description("print the link that signs in to the daemon's dashboard").action(async () => {
    await callDaemon(command, 'GET', 'status');
    const link = signInLink(findDaemon(command));
    present(command, { link }, () => [link]);
  });
  examples(command, 'xdg-open "$(l3dpf dashboard)"');
}
