import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { type Command, Option } from 'commander';
import { daemonFilePath } from '../../daemon/state/address.js';
import { describeRow } from '../../spec/geometry.js';
import { plural } from '../../text/numbers.js';
import { checkRange, InputError } from '../../text/refusal.js';
import { callDaemon } from '../client.js';
import { deviceOption, stateDirOf, wholeNumber } from '../options.js';
import { examples, present, remark } from '../output.js';
import { withHistory } from '../query.js';

interface Flags {
  readonly format: 'l3_parity' | 'mmio';
  readonly out: string;
  readonly slice?: number;
  readonly device?: string;
}

export function define(command: Command): void {
  const format = new Option(
    '--format <format>',
    "the remaps as i915 takes them, or the daemon's registers for intel_reg",
  );
  command
    .description('write the remap blob, which needs no daemon, or a register snapshot')
    .addOption(format.choices(['l3_parity', 'mmio']).makeOptionMandatory())
    .requiredOption('--out <file>', "the file to write; a card's own l3_parity is written in place")
    .option('--slice <n>', 'l3_parity: 0, or 1 on Haswell GT3 (default: that of the file named, else 0)', wholeNumber)
    .addOption(deviceOption())
    .action(write);
  examples(command, 'l3dpf export --format l3_parity --out remaps.bin', 'l3dpf export --format mmio --out mmio.bin');
}

async function write(flags: Flags, command: Command): Promise<void> {
  const { isInSysfs, REMAP_FILES, sysfsRoot } = await import('../../driver/i915/discovery.js');
  const { checkOutput, writeOutput } = await import('../output-file.js');
  const { format, out: file } = flags;
  checkOutput(file, [daemonFilePath(stateDirOf(command))]);
  const inPlace = existsSync(file) && REMAP_FILES.includes(basename(file));
  if (inPlace && format === 'mmio') throw new InputError(`${file} takes remaps: use --format l3_parity`);
  const slice = flags.slice ?? Math.max(REMAP_FILES.indexOf(basename(file)), 0);
  const onCard = inPlace && isInSysfs(file, sysfsRoot());
  const content = await (format === 'mmio' ? snapshot(flags, command) : blob(slice, onCard, command));
  if (inPlace) await replaceRemaps(file, slice, content);
  else writeOutput(file, content);
  present(command, { file, bytes: content.length }, () => [`wrote ${file} (${plural(content.length, 'byte')})`]);
}

/** Writes in place, because sysfs has no rename. The remaps that this removes may have been set by hand, so it names them. */
async function replaceRemaps(file: string, slice: number, content: Buffer): Promise<void> {
  const { BLOB_BYTES, remapsAdded } = await import('../../formats/remap-blob.js');
  const before = Buffer.concat([readFileSync(file)], BLOB_BYTES);
  writeFileSync(file, content);
  for (const removed of remapsAdded(content, before)) {
    remark(`Removed the remap of ${describeRow({ slice, ...removed })}, which the history does not hold.`);
  }
}

async function blob(slice: number, onCard: boolean, command: Command): Promise<Buffer> {
  const { Ranking } = await import('../../repair/ranking.js');
  const { encodeBlob } = await import('../../formats/remap-blob.js');
  const { DeviceTables } = await import('../../history/store/tables.js');
  return withHistory(command, (database, device) => {
    if (onCard && device.backend === 'sim') {
      throw new InputError(
        `${device.name} is simulated, and its remaps are not for a real card: name another --device`,
      );
    }
    checkRange('slice', slice, device.slices - 1, ` on ${device.name}`);
    const ranking = new Ranking(new DeviceTables(database, device).load());
    return encodeBlob((place) => ranking.slots({ slice, ...place }));
  });
}

async function snapshot({ slice, device }: Flags, command: Command): Promise<Buffer> {
  if (slice !== undefined || device !== undefined) {
    throw new InputError("a snapshot is of the running daemon's GPU: leave out --slice and --device");
  }
  const { encodeSnapshot } = await import('../../formats/snapshot.js');
  return encodeSnapshot(await callDaemon(command, 'GET', 'registers'));
}
