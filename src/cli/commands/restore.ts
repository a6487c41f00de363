import type { Command } from 'commander';
import { stateDirOf } from '../options.js';
import { examples, present } from '../output.js';

export function define(command: Command): void {
  command
    .description('check a backup and make it the history, keeping the file that it replaces; stop the daemon first')
    .argument('<file>', 'a file that `l3dpf backup` or the backup schedule wrote')
    .action((file: string) => restore(command, file));
  examples(command, 'l3dpf restore history-backup.db');
}

async function restore(command: Command, file: string): Promise<void> {
  const { restoreHistory } = await import('../../history/upkeep/restore.js');
  const { lockStateFolder } = await import('../../daemon/state/lock.js');
  const stateDir = stateDirOf(command);
  const replaced = restoreHistory(stateDir, file, () => lockStateFolder(stateDir, 'alone'));
  present(command, { file, replaced }, () => [
    `restored ${file} into ${stateDir}`,
    ...(replaced ? [`the history that it replaced is kept as ${replaced}`] : []),
  ]);
}
