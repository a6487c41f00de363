import { statSync } from 'node:fs';
import type { Command } from 'commander';
import { plural } from '../../text/numbers.js';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';
import { stateDirOf } from '../options.js';
import { examples, present, remark } from '../output.js';
import { withHistory } from '../query.js';
import { interruptibly } from '../signals.js';

export function define(command: Command): void {
  command
    .description('copy the history of all devices to one file, even while the daemon writes')
    .argument('<file>', 'a new file, or an earlier backup to replace')
    .action((file: string) => backup(command, file));
  examples(command, 'l3dpf backup history-backup.db');
}

async function backup(command: Command, name: string): Promise<void> {
  const { backUp, describeKept } = await import('../../history/upkeep/backup.js');
  const { backupTarget } = await import('../../history/upkeep/backup-file.js');
  const { lossReasons } = await import('../../history/store/loss.js');
  const { lastCommitWarnings } = await import('../../history/store/log.js');
  const file = backupTarget(name, stateDirOf(command));
  const older = await withHistory(command, async (database) => {
    const kept = await interruptibly((stop) => backUp(database, file, stop)).catch((error: unknown) => {
      const [code, reason] = [codeOf(error), `cannot write ${file} (${messageOf(error)})`];
      if (/^(EACCES|EROFS|EPERM|ENAMETOOLONG)/.test(code)) throw new InputError(`${reason}: name another place`);
      throw /^(ENOSPC|EIO)/.test(code) ? new Error(`${reason}: check the disk`) : error;
    });
    const gaps = [...lossReasons(database), ...lastCommitWarnings(database.path)];
    for (const gap of gaps) remark(`This backup may lack errors: ${gap}.`);
    return kept;
  });
  const bytes = statSync(file).size;
  present(command, { file, bytes, ...(older && { older }) }, () => [
    `wrote ${file} (${plural(bytes, 'byte')})`,
    ...(older ? [describeKept(older)] : []),
  ]);
}
