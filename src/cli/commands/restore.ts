import type { Command } from 'commander';
import type { Restored } from '../../repair/restore.js';
import { plural } from '../../text/numbers.js';
import { stateDirOf } from '../options.js';
import { examples, present } from '../output.js';
import { interruptibly } from '../signals.js';

export function define(command: Command): void {
  command
    .description('check a backup and make it the history, keeping the file that it replaces; stop the daemon first')
    .argument('<file>', 'a file that `l3dpf backup` or the backup schedule wrote')
    .option('--keep-newer', 'also keep the errors that the history has and the backup lacks')
    .action((file: string) => restore(command, file));
  examples(command, 'l3dpf restore history-backup.db --keep-newer', 'l3dpf restore history-backup.db');
}

async function restore(command: Command, file: string): Promise<void> {
  const { restoreHistory } = await import('../../repair/restore.js');
  const { lockStateFolder } = await import('../../daemon/state/lock.js');
  const stateDir = stateDirOf(command);
  const keepNewer = command.opts().keepNewer === true;
  const result = await interruptibly((stop) =>
    restoreHistory(stateDir, file, () => lockStateFolder(stateDir, 'alone'), { keepNewer, stop }),
  );
  present(command, { file, ...result }, () => [`restored ${file} into ${stateDir}`, ...describe(result)]);
}

function describe({ replaced, dropped, kept, forgotten, matchedByDay, damaged }: Restored): string[] {
  const undo = replaced ? `; \`l3dpf restore ${replaced} --keep-newer\` would bring them back` : '';
  const lines: [unknown, string][] = [
    [kept, `kept ${plural(kept, 'error')} that the backup lacks`],
    [dropped, `dropped ${plural(dropped ?? 0, 'error')} that the backup lacks${damaged ? '' : undo}`],
    [replaced && dropped === 0 && kept + forgotten === 0 && !damaged, 'dropped no errors: the backup has them all'],
    [forgotten, `dropped ${plural(forgotten, 'error')} that had been forgotten when the backup was made`],
    [
      matchedByDay,
      `took ${plural(matchedByDay, 'error')} to be in the backup from their row and day alone: their events are gone`,
    ],
    [damaged, 'the history that it replaced is damaged, so errors that only it had may be lost'],
    [replaced, `the history that it replaced is kept as ${replaced}`],
  ];
  return lines.flatMap(([applies, text]) => (applies ? [text] : []));
}
