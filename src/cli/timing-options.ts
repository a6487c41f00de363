// The options that the commands on the timed model share.
import { InvalidArgumentError, Option } from 'commander';
import { ASSUMED_LATENCIES, type Latencies } from '../gpu/timed/latencies.js';
import type { ReplayGpu } from '../replay/replay.js';
import type { RegisterSetting, TimedReplay } from '../replay/timed-replay.js';
import { extract, type Field, HIGHEST_DWORD, isOnlyStored, type Register } from '../spec/field.js';
import { QUEUE_REGISTERS } from '../spec/queue-settings.js';
import { numberBetween } from './options.js';
import { remark } from './output.js';

export interface TimingOptions {
  readonly register?: readonly RegisterSetting[];
  readonly latency?: Partial<Latencies>;
}

const LONGEST_LATENCY = 10_000;

export function latencyOption(): Option {
  const defaults = Object.entries(ASSUMED_LATENCIES).map(([name, cycles]) => `${name}=${cycles}`);
  return new Option(
    '--latency <name=cycles>',
    `change an assumed latency (${defaults.join(', ')}); repeatable`,
  ).argParser((text, earlier?: Partial<Latencies>) => {
    const [given, cycles] = split(text, 'memory=300');
    const [name] = named(Object.entries(ASSUMED_LATENCIES), given, 'latency');
    return { ...earlier, [name]: numberBetween(1, LONGEST_LATENCY)(cycles) };
  });
}

export function registerOption(): Option {
  return new Option('--register <name=value>', 'set a queue register, or one REGISTER.FIELD; repeatable').argParser(
    (text, earlier: RegisterSetting[] = []) => [...earlier, parseSetting(text)],
  );
}

export async function timedReplay(gpu: ReplayGpu, { register, latency }: TimingOptions): Promise<TimedReplay> {
  const { TimedReplay } = await import('../replay/timed-replay.js');
  const replay = new TimedReplay(gpu, register, latency);
  for (const each of QUEUE_REGISTERS) {
    for (const field of Object.values(each.fields)) {
      const changed = extract(field, gpu.registers.get(each)) !== field.initial;
      if (changed && isOnlyStored(field)) remark(`${each.name}.${field.name} is only stored, and has no effect`);
    }
  }
  return replay;
}

function parseSetting(text: string): RegisterSetting {
  const [name, value] = split(text, 'L3SQCREG2=0x14567 or L3SQCREG1.SQGHPCI=0x10');
  const [registerName, ...rest] = name.split('.');
  const register = queueRegister(registerName);
  if (rest.length === 0) return { register, content: numberBetween(0, HIGHEST_DWORD)(value) };
  const [, field] = named<Field>(Object.entries(register.fields), rest.join('.'), 'field');
  return { register, field, content: numberBetween(0, field.mask >>> field.low)(value) };
}

function queueRegister(nameOrOffset: string): Register {
  const byName = QUEUE_REGISTERS.map((register): [string, Register] => [register.name, register]);
  const byOffset = QUEUE_REGISTERS.find(({ offset }) => offset === Number(nameOrOffset));
  return byOffset ?? named(byName, nameOrOffset, 'register')[1];
}

function split(text: string, example: string): string[] {
  const parts = text.split('=').map((part) => part.trim());
  if (parts.length !== 2) throw new InvalidArgumentError(`Give one name and its value, as in ${example}.`);
  return parts;
}

function named<T>(choices: readonly [string, T][], given: string, what: string): [string, T] {
  const choice = choices.find(([name]) => name.toLowerCase() === given.toLowerCase());
  if (choice) return choice;
  throw new InvalidArgumentError(`The ${what} must be one of ${choices.map(([name]) => name).join(', ')}.`);
}
