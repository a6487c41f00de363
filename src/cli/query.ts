// What the commands that read the history share: which file, which device, and which part of it.
import { type Command, Option } from 'commander';
import { parseMoment } from '../formats/time.js';
import { type Database, explainStorage, historyPath, readHistory } from '../history/database.js';
import { type Device, findDevice } from '../history/devices.js';
import type { EventFilter } from '../history/events.js';
import { InputError } from '../text/refusal.js';
import { bankOption, deviceOption, rowOption, stateDirOf, subbankOption, wholeNumber } from './options.js';

/** Runs `use` on the history and the device that the command names. `open` decides whether it may write. */
export async function withHistory<Result>(
  command: Command,
  use: (database: Database, device: Device) => Result | Promise<Result>,
  open: (path: string) => Database = readHistory,
): Promise<Result> {
  const path = historyPath(stateDirOf(command));
  const database = open(path);
  try {
    return await use(database, findDevice(database, command.opts().device));
  } catch (error) {
    throw explainStorage(error, path);
  } finally {
    database.close();
  }
}

export function addPlaceOptions(command: Command): Command {
  return command
    .addOption(deviceOption())
    .addOption(new Option('--slice <n>', 'slice: 0, or 1 on Haswell GT3').argParser(wholeNumber))
    .addOption(bankOption())
    .addOption(subbankOption())
    .addOption(rowOption());
}

export function addTimeOptions(command: Command): Command {
  return command
    .option('--since <time>', 'from this ISO date or time (local if it has no zone), or a span ago such as 2h')
    .option('--until <time>', 'up to this time, likewise; a bare date includes that day');
}

/** What the options of `addPlaceOptions` and `addTimeOptions` ask for. */
export function filterOf(command: Command): EventFilter {
  const { slice, bank, subbank, row, since, until } = command.opts();
  const now = Date.now();
  const from = since === undefined ? undefined : parseMoment(since, now, 'start');
  const to = until === undefined ? undefined : parseMoment(until, now, 'end');
  if (from !== undefined && to !== undefined && from > to) throw new InputError('--since is after --until: swap them');
  return { slice, bank, subbank, row, since: from, until: to };
}
