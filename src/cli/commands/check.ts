import type { Command } from 'commander';
import type { Problem } from '../../history/upkeep/check.js';
import { plural } from '../../text/numbers.js';
import { EXIT, examples, present, remark } from '../output.js';
import { withHistory } from '../query.js';

const REBUILD = 'stop the daemon, and run `l3dpf salvage` or `l3dpf restore BACKUP --keep-newer`';
const RESTART = 'start the daemon, which chooses the remaps afresh and brings the timeline up to date';

export function define(command: Command): void {
  command
    .description("check the history's integrity, its counts against its events, and its remaps against its counts")
    .option('--device <name>', "check only this device's counts and remaps (default: every device's)")
    .action(() => check(command));
  examples(command, 'l3dpf check');
}

async function check(command: Command): Promise<void> {
  const { needsRebuild } = await import('../../history/upkeep/check.js');
  const findings = await examine(command);
  const ok = findings.length === 0;
  const remedy = findings.some(needsRebuild) ? REBUILD : RESTART;
  present(command, { ok, findings }, () => [
    ...findings.map(({ text }) => text),
    ok ? 'the history is sound' : `found ${plural(findings.length, 'problem')}: ${remedy}`,
  ]);
  if (!ok) process.exitCode = EXIT.failed;
}

async function examine(command: Command): Promise<Problem[]> {
  const { checkHistory } = await import('../../history/upkeep/check.js');
  const { CorruptFile } = await import('../../history/store/database.js');
  const { listDevices } = await import('../../history/devices.js');
  const { lastCommitWarnings } = await import('../../history/store/log.js');
  try {
    return await withHistory(command, (database, device) => {
      for (const warning of lastCommitWarnings(database.path)) remark(`Note that ${warning}.`);
      return checkHistory(database, command.opts().device === undefined ? listDevices(database) : [device]);
    });
  } catch (error) {
    // To other commands a corrupt file is bad input. Here it is the answer.
    if (error instanceof CorruptFile) return [{ kind: 'integrity', text: error.reason }];
    throw error;
  }
}
