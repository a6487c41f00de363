import { statSync } from 'node:fs';
import type { Command } from 'commander';
import { plural } from '../../text/numbers.js';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';
import { stateDirOf } from '../options.js';
import { EXIT, examples, present } from '../output.js';
import { withHistory } from '../query.js';
import { STOP_SIGNALS } from '../signals.js';

export function define(command: Command): void {
  command
    .description('copy the history of all devices to one file, even while the daemon writes')
    .argument('<file>', 'a new file, or an earlier backup to replace')
    .action((file: string) => backup(command, file));
  examples(command, 'l3dpf backup history-backup.db');
}

async function backup(command: Command, name: string): Promise<void> {
  const { backUp } = await import('../../history/upkeep/backup.js');
  const { backupTarget } = await import('../../history/upkeep/backup-file.js');
  const file = backupTarget(name, stateDirOf(command));
  // Leaving by way of `exit` removes the unfinished copy.
  for (const signal of STOP_SIGNALS) process.once(signal, () => process.exit(EXIT.failed));
  await withHistory(command, (database) =>
    backUp(database, file).catch((error: unknown) => {
      const [code, reason] = [codeOf(error), `cannot write ${file} (${messageOf(error)})`];
      if (/^(EACCES|EROFS|EPERM|ENAMETOOLONG)/.test(code)) throw new InputError(`${reason}: name another place`);
      throw /^(ENOSPC|SQLITE_FULL|SQLITE_IOERR)/.test(code) ? new Error(`${reason}: check the disk`) : error;
    }),
  );
  const bytes = statSync(file).size;
  present(command, { file, bytes }, () => [`wrote ${file} (${plural(bytes, 'byte')})`]);
}
