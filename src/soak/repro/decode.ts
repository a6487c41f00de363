// Register accesses and batches in words.

import { STREAM_BIT, STREAMS } from '../../spec/clients.js';
import { dwordsOf, OPCODE, opcodeOf, PRIMITIVE_KERNEL_DWORD, streamsOf } from '../../spec/commands.js';
import { hex32 } from '../../spec/field.js';
import { describeRow } from '../../spec/geometry.js';
import { L3CDERRST1, REMAP_REGISTERS } from '../../spec/l3-registers.js';
import { decodeLatch, decodeRemap } from '../../spec/parity.js';
import { decodeRegister, registerAt } from '../../spec/registers.js';

const COMMAND_NAMES = new Map(Object.entries(OPCODE).map(([name, opcode]) => [opcode as number, name]));

export interface Line {
  readonly text: string;
  /** For an access to a remap register that is empty. A run of those takes one line. */
  readonly sweep?: { readonly verb: string; readonly name: string };
}

export function accessLine(verb: string, offset: number, value: number): Line {
  const register = registerAt(offset);
  if (Number.isNaN(value)) return { text: `${verb} ${register?.name ?? hex32(offset)}` };
  if (!register) return { text: `${verb} ${hex32(offset)} = ${hex32(value)}` };
  const { name, fields } = decodeRegister(register, value);
  let meaning = fields
    .filter((field) => field.value !== 0)
    .map((field) => (field.bits.includes(':') ? `${field.name}=${field.value}` : field.name));
  const isRemap = REMAP_REGISTERS.some((remap) => remap.offset === offset);
  if (isRemap) meaning = decodeRemap(value).flatMap((row, spare) => (row === null ? [] : `spare ${spare}: row ${row}`));
  const error = offset === L3CDERRST1.offset && verb.startsWith('read') ? decodeLatch(value) : null;
  if (error) meaning = [`an error in ${describeRow(error)}`];
  const text = `${verb} ${name} = ${hex32(value)}${meaning.length > 0 ? `  (${meaning.join(', ')})` : ''}`;
  return { text, sweep: isRemap && value === 0 ? { verb, name } : undefined };
}

export function* batchLines(dwords: readonly number[]): Generator<Line> {
  for (let at = 0; at < dwords.length; at += dwordsOf(dwords[at])) {
    const command = dwords.slice(at, at + dwordsOf(dwords[at]));
    const opcode = opcodeOf(command[0]);
    if (opcode === OPCODE.MI_BATCH_BUFFER_END) return;
    if (opcode !== OPCODE.MI_LOAD_REGISTER_IMM) yield { text: `  ${describeCommand(opcode, command)}` };
    else
      for (let pair = 1; pair + 1 < command.length; pair += 2)
        yield accessLine('  load', command[pair], command[pair + 1]);
  }
}

function describeCommand(opcode: number, command: readonly number[]): string {
  const name = COMMAND_NAMES.get(opcode);
  if (opcode === OPCODE.PRIMITIVE) return `3DPRIMITIVE: the kernel of job ${command[PRIMITIVE_KERNEL_DWORD]}`;
  if (opcode === OPCODE.PIPE_CONTROL) {
    const streams = STREAMS.filter((stream) => streamsOf(command[1]) & STREAM_BIT[stream]);
    return `${name}: flush ${streams.join(', ') || 'nothing'}`;
  }
  if (opcode === OPCODE.MI_NOOP || !name) return `${name ?? 'an unknown command,'} ${hex32(command[0])}`;
  return [name, ...command.slice(1).map(hex32)].join(' ');
}
