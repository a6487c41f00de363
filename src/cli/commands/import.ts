import { existsSync, statSync } from 'node:fs';
import type { Command } from 'commander';
import type { Database } from '../../history/store/database.js';
import { historyPath } from '../../history/store/files.js';
import type { Imported } from '../../repair/import/import.js';
import type { StagingTable } from '../../repair/import/staging.js';
import { nudgeDaemon } from '../client.js';
import { stateDirOf } from '../options.js';
import { examples } from '../output.js';

interface Flags {
  readonly device?: string;
  readonly host?: string[];
  readonly dryRun?: boolean;
}

export function define(command: Command): void {
  command
    .description('count the parity errors in a kernel, udevadm or intel_l3_parity log, or in our own CSV or JSON')
    .argument('<files...>', 'plain or gzip, all from one machine; - is standard input')
    .option(
      '--device <name>',
      'which device gets them, perhaps a new one (default: that of an export, or the real one last used)',
    )
    .option(
      '--host <name>',
      "only this machine's errors; repeat it for a machine that was renamed",
      (name, names: string[] = []) => [...names, name],
    )
    .option('--dry-run', 'show what is recognised and what is skipped, and store nothing')
    .action(importFiles);
  examples(
    command,
    'journalctl -o export | l3dpf import -',
    'l3dpf import --dry-run /var/log/kern.log*',
    'l3dpf import central.log --host attic --device attic',
  );
}

async function importFiles(paths: string[], flags: Flags, command: Command): Promise<void> {
  const { StagingTable } = await import('../../repair/import/staging.js');
  const { reportImport } = await import('../import-view.js');
  const stateDir = stateDirOf(command);
  const staging = new StagingTable(flags.host);
  try {
    await read(paths, staging);
    const result = await store(stateDir, staging, flags);
    if (result.imported > 0 && !flags.dryRun) await nudgeDaemon(command);
    reportImport(command, result, staging, flags.dryRun === true);
  } finally {
    staging.close();
  }
}

async function read(paths: readonly string[], staging: StagingTable): Promise<void> {
  const { readLog } = await import('../../formats/logs/read.js');
  const { nameOfInput, readUtf8 } = await import('../../formats/text.js');
  const { showProgress } = await import('../progress.js');
  // A pipe has no size, and the reader will explain a file that is missing.
  const sizes = paths.map((path) => (existsSync(path) ? statSync(path).size : 0));
  const progress = showProgress('bytes read', sizes.includes(0) ? undefined : sizes.reduce((a, b) => a + b));
  try {
    for (const path of new Set(paths)) {
      staging.startFile(nameOfInput(path));
      await readLog(readUtf8(path, progress.advance), nameOfInput(path), staging);
    }
  } finally {
    progress.stop();
  }
  staging.hosts.check(paths.length > 1 ? 'the input' : nameOfInput(paths[0]));
}

async function store(stateDir: string, staging: StagingTable, { device, dryRun }: Flags): Promise<Imported> {
  const { importStaged } = await import('../../repair/import/import.js');
  const { showProgress } = await import('../progress.js');
  const count = (database: Database): Imported => {
    const progress = showProgress('errors', staging.reports);
    const advance = (reports: number): void => progress.advance(reports / 2);
    try {
      return importStaged(database, staging, { device, dryRun, advance });
    } finally {
      progress.stop();
    }
  };
  if (!dryRun) return (await import('../query.js')).withNewOrOldHistory(stateDir, count);
  const { copyHistory, explainStorage, formatOf, readHistory } = await import('../../history/store/database.js');
  const path = historyPath(stateDir);
  const database = formatOf(path) > 0 ? readHistory(path) : copyHistory(path);
  try {
    return count(database);
  } catch (error) {
    throw explainStorage(error, path);
  } finally {
    database.close();
  }
}
