import type { Command } from 'commander';
import { HIGHEST_DWORD, hex, hex32 } from '../../spec/field.js';
import { type DecodedRegister, decodeRegister, findRegister, REGISTERS } from '../../spec/registers.js';
import { callDaemon } from '../client.js';
import { numberBetween } from '../options.js';
import { examples, present, table } from '../output.js';

const REGISTER = 'a name in any case, or an offset';

export function define(command: Command): void {
  command.description('read and decode registers, with no side effects');
  examples(command, 'l3dpf reg read L3B1REG2', 'l3dpf reg decode L3CDERRST1 0x00192A80');
  const add = (name: string, description: string, example: string): Command => {
    const part = command.command(name).description(description);
    examples(part, `l3dpf reg ${name} ${example}`.trim());
    return part;
  };
  add('read', "one of the daemon's registers", 'L3B1REG2').argument('<register>', REGISTER).action(read);
  add('dump', "all of the daemon's registers", '').action(dump);
  add('decode', 'the fields of a value, with no daemon', 'L3B1REG2 0xC81')
    .argument('<register>', REGISTER)
    .argument('<value>', 'decimal or 0x hex', numberBetween(0, HIGHEST_DWORD))
    .action(decode);
  add('list', 'the names, offsets and defaults, with no daemon', '').action(list);
}

async function read(name: string, _: object, command: Command): Promise<void> {
  const register = await callDaemon<DecodedRegister>(command, 'GET', `registers/${findRegister(name).name}`);
  present(command, register, () => describe(register));
}

async function dump(_: object, command: Command): Promise<void> {
  const registers = await callDaemon<DecodedRegister[]>(command, 'GET', 'registers');
  present(command, registers, () => overview(registers, 'value', 'fields that are not zero', setFields));
}

function decode(name: string, value: number, _: object, command: Command): void {
  const register = decodeRegister(findRegister(name), value);
  present(command, register, () => describe(register));
}

function list(_: object, command: Command): void {
  const registers = REGISTERS.map((register) => decodeRegister(register, register.initial));
  present(command, registers, () => overview(registers, 'default', 'summary', ({ summary }) => summary));
}

function describe({ name, offset, value, summary, fields }: DecodedRegister): string[] {
  const rows = fields.map((field) => [field.bits, field.name, field.value, field.meaning]);
  const lines = table(['bits', 'field', 'value', 'meaning'], rows);
  return [`${name} (${hex(offset)}) = ${hex32(value)}  ${summary}`, ...lines.map((line) => `  ${line}`)];
}

function overview(
  registers: readonly DecodedRegister[],
  valueHeading: string,
  noteHeading: string,
  note: (register: DecodedRegister) => string,
): string[] {
  const rows = registers.map((each) => [each.name, hex(each.offset), hex32(each.value), note(each)]);
  return table(['register', 'offset', valueHeading, noteHeading], rows);
}

function setFields({ fields }: DecodedRegister): string {
  return fields.flatMap(({ name, value }) => (value === 0 ? [] : `${name}=${value}`)).join(' ');
}
