import type { Command } from 'commander';
import type { Salvage } from '../../repair/salvage.js';
import { plural } from '../../text/numbers.js';
import { stateDirOf } from '../options.js';
import { examples, present } from '../output.js';
import { interruptibly } from '../signals.js';

export function define(command: Command): void {
  command
    .description('rebuild a damaged history from all that can still be read, and keep that file; stop the daemon first')
    .option('--backup <file>', "fill gaps from this backup (default: the backup schedule's newest sound one)")
    .action(({ backup }: { backup?: string }) => run(command, backup));
  examples(command, 'l3dpf salvage', 'l3dpf salvage --backup history-backup.db');
}

async function run(command: Command, backup?: string): Promise<void> {
  const { noHistory } = await import('../../history/store/database.js');
  const { historyPath, sizeOf } = await import('../../history/store/files.js');
  const { findLoss } = await import('../../history/store/loss.js');
  const { lockStateFolder } = await import('../../daemon/state/lock.js');
  const { salvage } = await import('../../repair/salvage.js');
  const stateDir = stateDirOf(command);
  const path = historyPath(stateDir);
  if (sizeOf(path) === 0 && !findLoss(path)) throw noHistory(path);
  const lock = lockStateFolder(stateDir, 'alone');
  try {
    const result = await interruptibly((stop) => salvage(stateDir, backup, stop));
    present(command, result, () => describe(result));
  } finally {
    lock.release();
  }
}

function describe({ rows, events, errors, rebuilt, replaced, backup, lost }: Salvage): string[] {
  const contents = `${plural(errors, 'error')} in ${plural(rows, 'row')}, with ${plural(events, 'event')}`;
  if (!rebuilt) return [`The history is sound, and stays as it is: ${contents}.`];
  return [
    `Salvaged ${contents}, ${backup ? `with the help of ${backup}` : 'with no backup'}.`,
    ...(lost.length > 0 ? lost : ['Nothing is lost.']),
    ...(replaced ? [`The damaged file is kept as ${replaced}.`] : []),
  ];
}
