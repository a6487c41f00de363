import { type Command, Option } from 'commander';
import type { Device } from '../../history/devices.js';
import type { Database } from '../../history/store/database.js';
import type { Forgetting } from '../../repair/forget.js';
import { describeRow, type Location } from '../../spec/geometry.js';
import { plural } from '../../text/numbers.js';
import { InputError, messageOf } from '../../text/refusal.js';
import { nudgeDaemon } from '../client.js';
import { examples, present, remark, table } from '../output.js';
import { addPlaceOptions, withHistory, withWritableHistory } from '../query.js';
import { userName } from '../user.js';

const PLACE_OPTIONS = ['slice', 'bank', 'subbank', 'row'];
/** Less free space than this share of the file is not worth rewriting it for. */
const MIN_FREE_SHARE = 0.1;

export function define(command: Command): void {
  addPlaceOptions(command)
    .description("drop a row's errors, or a replaced device's, for good; the remaps follow")
    .addOption(new Option('--all', 'forget the whole device, after its GPU has been replaced').conflicts(PLACE_OPTIONS))
    .option('-y, --yes', 'do not ask first; needed when there is no terminal')
    .addOption(new Option('--list', 'show what was forgotten, when and by whom').conflicts([...PLACE_OPTIONS, 'all']))
    .action(() => (command.opts().list ? list(command) : drop(command)));
  examples(
    command,
    'l3dpf forget -b 1 -s 2 -r 100',
    'l3dpf forget --all --device sim-gt2 --yes',
    'l3dpf forget --list',
  );
}

async function drop(command: Command): Promise<void> {
  const place = placeOf(command);
  const { compact } = await import('../../history/upkeep/compact.js');
  const { countErrors } = await import('../../history/upkeep/forget.js');
  const { forget } = await import('../../repair/forget.js');
  const ask = async (database: Database, device: Device): Promise<Forgetting & { device: string }> => {
    const errors = plural(countErrors(database, device, place), 'error');
    if (!command.opts().yes)
      await confirm(`the ${errors} of ${place ? `${describeRow(place)} on ` : ''}${device.name}`);
    const forgetting = forget(database, device, place, userName());
    await nudgeDaemon(command);
    await compact(database, MIN_FREE_SHARE).catch((error: unknown) => {
      remark(`The freed space stays in the file, for new events (${messageOf(error)}).`);
    });
    return { device: device.name, ...forgetting };
  };
  const result = await withWritableHistory(command, ask);
  const { device, errors, spare, successor } = result;
  present(command, result, () => [
    place
      ? `${device}: forgot ${plural(errors, 'error')} of ${describeRow(place)}`
      : `${device}: forgot its whole history (${plural(errors, 'error')}), and freed every spare`,
    ...(spare === null ? [] : [`spare ${spare} ${successor === null ? 'is free' : `now serves row ${successor}`}`]),
  ]);
}

async function list(command: Command): Promise<void> {
  const { listAudit } = await import('../../history/upkeep/forget.js');
  const records = await withHistory(command, listAudit);
  const lines = records.map(({ time, user, place, errors }) => [time, user, describe(place), errors]);
  present(command, records, () =>
    records.length > 0 ? table(['time', 'user', 'forgot', 'errors'], lines) : ['nothing has been forgotten'],
  );
}

function placeOf(command: Command): Location | null {
  const { all, slice = 0, bank, subbank, row } = command.opts();
  if (all) return null;
  if (![bank, subbank, row].includes(undefined)) return { slice, bank, subbank, row };
  throw new InputError('say what to forget: a row with all of -b, -s and -r, or the whole device with --all');
}

function describe(place: Location | null): string {
  return place ? describeRow(place) : 'the whole device';
}

async function confirm(what: string): Promise<void> {
  if (!process.stdin.isTTY) throw new InputError(`this would drop ${what} for good: add --yes to go ahead`);
  const { createInterface } = await import('node:readline');
  process.stderr.write(`Drop ${what} for good? [y/N] `);
  const answers = createInterface({ input: process.stdin });
  const { value = '' } = await answers[Symbol.asyncIterator]().next();
  answers.close();
  if (!/^y(es)?$/i.test(value.trim())) throw new Error('nothing was forgotten');
}
