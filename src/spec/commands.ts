// The Gen7 commands that the command streamer runs, and how to write them.
import type { RegisterWrite } from './allocation.js';
import { ALL_STREAMS, STREAM_BIT, STREAMS, type Stream } from './clients.js';
import { NOPID } from './gt-registers.js';

/** First dwords, without length or flags. */
export const OPCODE = {
  MI_NOOP: 0x00000000,
  MI_USER_INTERRUPT: 0x01000000,
  MI_BATCH_BUFFER_END: 0x05000000,
  MI_SET_CONTEXT: 0x0c000000,
  MI_LOAD_REGISTER_IMM: 0x11000000,
  MI_STORE_REGISTER_MEM: 0x12000000,
  MI_LOAD_REGISTER_MEM: 0x14800000,
  PIPE_CONTROL: 0x7a000000,
  PRIMITIVE: 0x7b000000,
} as const;

export const NOOP_SETS_ID = 1 << 22;
export const CONTEXT_FLAG = { restoreInhibit: 1 << 0, gttSpace: 1 << 8 } as const;
export const CONTEXT_IMAGE_BYTES = 4096;
export const PIPE_CONTROL_FLAG = { notify: 1 << 8, stall: 1 << 20 } as const;

const PIPE_CONTROL_STREAM: Readonly<Record<Stream, number>> = {
  state: 1 << 2,
  const: 1 << 3,
  dc: 1 << 5,
  tex: 1 << 10,
  inst: 1 << 11,
};
const FLAGS = STREAMS.map((name) => ({ flag: PIPE_CONTROL_STREAM[name], stream: STREAM_BIT[name] }));

export const PRIMITIVE_DWORDS = 7;
/** There are no shaders here, so 3DPRIMITIVE's start vertex is taken as the handle of a kernel to run. */
export const PRIMITIVE_KERNEL_DWORD = 3;

/** MI commands have zero in bits 31:29 and a 6-bit opcode; the others are told apart by their upper half. */
export function opcodeOf(header: number): number {
  return (header & (header >>> 29 === 0 ? 0xff800000 : 0xffff0000)) >>> 0;
}

/** A command's length. The first sixteen MI opcodes have no length field. */
export function dwordsOf(header: number): number {
  return header >>> 23 < 0x10 ? 1 : (header & 0xff) + 2;
}

/** The streams that a PIPE_CONTROL flushes or invalidates. */
export function streamsOf(flags: number): number {
  let streams = 0;
  for (const { flag, stream } of FLAGS) if (flags & flag) streams |= stream;
  return streams;
}

function command(opcode: number, ...operands: number[]): number[] {
  return [opcode + operands.length - 1, ...operands];
}

export function setContext(image: number): number[] {
  return command(OPCODE.MI_SET_CONTEXT, image + CONTEXT_FLAG.gttSpace);
}

/** One command a register: decoders built on libdrm know no longer form. */
export function loadRegisters(writes: readonly RegisterWrite[]): number[] {
  const [header] = command(OPCODE.MI_LOAD_REGISTER_IMM, 0, 0);
  const dwords: number[] = [];
  for (const write of writes) dwords.push(header, write[0], write[1]);
  return dwords;
}

/** Flushes DC's writes or invalidates read-only streams, and waits for that. */
export function pipeControl(streams = ALL_STREAMS): number[] {
  const flags = STREAMS.reduce(
    (sum, stream) => (streams & STREAM_BIT[stream] ? sum | PIPE_CONTROL_STREAM[stream] : sum),
    0,
  );
  return command(OPCODE.PIPE_CONTROL, flags | PIPE_CONTROL_FLAG.stall, 0, 0);
}

export function runKernel(handle: number): number[] {
  const pointList = 1;
  return command(OPCODE.PRIMITIVE, pointList, 1, handle, 1, 0, 0);
}

/** Leaves `id` in NOPID and raises the user interrupt. */
export function signal(id: number): number[] {
  return [OPCODE.MI_NOOP | NOOP_SETS_ID | (id & NOPID.fields.ID.mask), OPCODE.MI_USER_INTERRUPT];
}

export function batchOf(...commands: readonly number[][]): number[] {
  // `flat` and `concat` are several times slower.
  const batch: number[] = [];
  for (const dwords of commands) for (let at = 0; at < dwords.length; at++) batch.push(dwords[at]);
  batch.push(OPCODE.MI_BATCH_BUFFER_END);
  return batch;
}
