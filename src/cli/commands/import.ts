import { mkdirSync } from 'node:fs';
import type { Command } from 'commander';
import type { Imported } from '../../repair/import/import.js';
import type { StagingTable } from '../../repair/import/staging.js';
import { grouped, plural } from '../../text/numbers.js';
import { nudgeDaemon } from '../client.js';
import { deviceOption, stateDirOf } from '../options.js';
import { examples, present, remark } from '../output.js';

export function define(command: Command): void {
  command
    .description('count the parity errors in a kernel, udevadm or intel_l3_parity log, or in our own CSV or JSON')
    .argument('<file>', 'plain or gzip; - is standard input')
    .addOption(deviceOption())
    .action(importFile);
  examples(
    command,
    'journalctl -o short-iso-precise | l3dpf import -',
    'l3dpf import kern.log.2.gz --device spare-box',
  );
}

async function importFile(path: string, { device }: { device?: string }, command: Command): Promise<void> {
  const { StagingTable } = await import('../../repair/import/staging.js');
  const { nameOfInput } = await import('../../formats/text.js');
  const stateDir = stateDirOf(command);
  const staging = new StagingTable();
  try {
    await read(path, nameOfInput(path), staging);
    const result = await store(stateDir, staging, nameOfInput(path), device);
    if (result.imported > 0) await nudgeDaemon(command);
    report(command, result, staging);
  } finally {
    staging.close();
  }
}

async function read(path: string, name: string, staging: StagingTable): Promise<void> {
  const { readLog } = await import('../../formats/logs/read.js');
  const { readUtf8 } = await import('../../formats/text.js');
  const { showProgress } = await import('../progress.js');
  const progress = showProgress('bytes read');
  try {
    await readLog(readUtf8(path, progress.advance), name, staging);
  } finally {
    progress.stop();
  }
}

async function store(stateDir: string, staging: StagingTable, name: string, device?: string): Promise<Imported> {
  const { importStaged } = await import('../../repair/import/import.js');
  const { explainStorage, historyPath, openHistory } = await import('../../history/database.js');
  mkdirSync(stateDir, { recursive: true, mode: 0o700 });
  const database = openHistory(historyPath(stateDir));
  try {
    return importStaged(database, staging, name, device);
  } catch (error) {
    throw explainStorage(error, database.name);
  } finally {
    database.close();
  }
}

function report(command: Command, { device, imported, undated }: Imported, { reports, skipped }: StagingTable): void {
  const duplicates = reports - imported;
  if (reports === 0) remark('The file holds no parity errors. The kernel logs them only while DRM debugging is on.');
  if (imported > 0 && device.backend === 'sim') {
    remark(`The errors went to ${device.name}, a simulated device. --device names another, or a new real one.`);
  }
  present(command, { imported, duplicates, skipped, undated, device: device.name }, () => [
    `Imported ${plural(imported, 'error')} into device ${device.name}; ` +
      `skipped ${plural(duplicates, 'duplicate')} and ${plural(skipped, 'other line')}.`,
    ...(undated > 0 ? [`The file gives no full date for ${grouped(undated)} of them, so they have no time.`] : []),
  ]);
}
