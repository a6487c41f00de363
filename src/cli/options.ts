// The options that several commands share.
import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { SKUS } from '../spec/geometry.js';
import { parseWhole } from '../text/numbers.js';
import { InputError } from '../text/refusal.js';

export function stateDirOf(command: Command): string {
  const given: string | undefined = command.optsWithGlobals().stateDir;
  if (given === '') throw new InputError('--state-dir is empty: name a folder');
  return resolve(given ?? (process.env.L3DPF_STATE_DIR || join(stateHome(), 'l3dpf')));
}

function stateHome(): string {
  const { XDG_STATE_HOME = '' } = process.env;
  if (isAbsolute(XDG_STATE_HOME)) return XDG_STATE_HOME;
  try {
    const home = homedir();
    if (isAbsolute(home)) return join(home, '.local', 'state');
  } catch {
    // No HOME and no passwd entry, as for a service's dynamic user.
  }
  throw new InputError('this user has no home folder to keep the state in: use --state-dir, or set L3DPF_STATE_DIR');
}

export function wholeNumber(text: string): number {
  const value = parseWhole(text) ?? Number.NaN;
  if (!Number.isSafeInteger(value))
    throw new InvalidArgumentError('Use a whole number from 0 up, in decimal or 0x hex.');
  return value;
}

export function numberBetween(lowest: number, highest: number): (text: string) => number {
  return (text) => {
    const value = wholeNumber(text);
    if (value < lowest || value > highest) throw new InvalidArgumentError(`Use ${lowest} to ${highest}.`);
    return value;
  };
}

export function bankOption(): Option {
  return new Option('-b, --bank <n>', 'bank, 0 to 3 (GT1: 0 to 1)').argParser(wholeNumber);
}

export function subbankOption(): Option {
  return new Option('-s, --subbank <n>', 'sub-bank, 0 to 7').argParser(wholeNumber);
}

export function rowOption(): Option {
  return new Option('-r, --row <n>', 'row, 0 to 2047').argParser(wholeNumber);
}

export function skuOption(): Option {
  return new Option('--sku <sku>', 'gt1 has two banks, and gt2, the default, has four').choices(SKUS);
}

export function deviceOption(): Option {
  return new Option('--device <name>', 'which device in the state folder (default: the one last used)');
}

export function versionOf(command: Command): string {
  return command.parent ? versionOf(command.parent) : (command.version() ?? '');
}
