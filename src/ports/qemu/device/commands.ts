// What the commands in i915's rings and batches do. Those that bear on the L3 are handed to the `Gpu`.
import type { Gpu } from '../../../gpu/gpu.js';
import { batchOf, OPCODE, opcodeOf, runKernel } from '../../../spec/commands.js';
import { MI_MODE } from '../../../spec/gt-registers.js';
import { ENGINES, type EngineFacts, RING } from './chip-registers.js';
import type { Gtt } from './gtt.js';
import type { ChipInterrupts } from './interrupts.js';
import { jobIn, passThroughRows } from './job.js';
import { type Memory, readDword, writeDword } from './memory.js';
import type { RegisterSpace } from './register-space.js';

const MI_STORE_DWORD_INDEX = 0x10800000;
const MI_FLUSH_DW = 0x13000000;
const MI_BATCH_BUFFER_START = 0x18800000;

const BATCH_IN_PPGTT = 1 << 8;
const STORE_IN_GGTT = 1 << 22;
const PIPE_CONTROL_IN_GGTT = 1 << 24;
/** What a flush does when it is done. Writing a dword is how a request reports its sequence number. */
const POST_SYNC = { mask: 3 << 14, writeDword: 1 << 14 } as const;

const KERNEL_HANDLE = 1;
const HUNG_POLL_MS = 1000;

/** Yields each stretch of the host's time, in milliseconds, for which the engine stays busy. */
export type Execution = Generator<number, void>;

/** Where a batch's next command is. */
export interface Place {
  address: number;
  readonly global: boolean;
}

interface DeviceParts {
  readonly gpu: Gpu;
  readonly gtt: Gtt;
  readonly registers: RegisterSpace;
  readonly interrupts: ChipInterrupts;
}

export class Commands {
  constructor(private readonly device: DeviceParts) {}

  /** Any command that is not here is skipped: state, media and blits have no effect on the L3 model. */
  *run(command: readonly number[], engine: EngineFacts): Execution {
    const { registers, interrupts } = this.device;
    const [header, first, second, third] = command;
    switch (opcodeOf(header)) {
      case OPCODE.MI_USER_INTERRUPT:
        return interrupts.pulseUser(engine);
      case OPCODE.MI_SET_CONTEXT:
        return yield* this.runOnGpu([header, first]);
      case OPCODE.MI_LOAD_REGISTER_IMM:
        for (let at = 1; at + 1 < command.length; at += 2) registers.load(command[at], command[at + 1]);
        return;
      case OPCODE.MI_STORE_REGISTER_MEM:
        return writeDword(
          this.spaceOf(engine, (header & STORE_IN_GGTT) !== 0),
          (second & -4) >>> 0,
          registers.peek(first),
        );
      case MI_STORE_DWORD_INDEX:
        return this.writeStatus(engine, first & 0xffc, second);
      case MI_FLUSH_DW:
        if (writesDword(header)) this.writeStatus(engine, first & 0xff8, second);
        return;
      case OPCODE.PIPE_CONTROL:
        if (writesDword(first))
          writeDword(this.spaceOf(engine, (first & PIPE_CONTROL_IN_GGTT) !== 0), (second & -4) >>> 0, third);
        return;
      case OPCODE.PRIMITIVE:
        if (engine === ENGINES.render) yield* this.runPrimitive(command);
    }
  }

  spaceOf({ base }: EngineFacts, global: boolean): Memory {
    const { gtt, registers } = this.device;
    return global ? gtt.global : gtt.perProcess(registers.peek(base + RING.PP_DIR_BASE));
  }

  private writeStatus({ statusPage }: EngineFacts, offset: number, value: number): void {
    writeDword(this.device.gtt.global, this.device.registers.peek(statusPage) + offset, value);
  }

  private *runPrimitive(command: readonly number[]): Execution {
    const { gpu } = this.device;
    const job = jobIn(command);
    if (!job) return;
    gpu.kernels.set(KERNEL_HANDLE, () => passThroughRows(gpu, this.spaceOf(ENGINES.render, false), job));
    yield* this.runOnGpu(runKernel(KERNEL_HANDLE));
    if (job.busyMs > 0) yield job.busyMs;
  }

  /** A hung `Gpu` never finishes the command, and so the ring hangs with it until a reset. */
  private *runOnGpu(command: number[]): Execution {
    const { gpu } = this.device;
    gpu.submit(batchOf(command));
    gpu.finish();
    while (!gpu.registers.field(MI_MODE, MI_MODE.fields.IDLE)) yield HUNG_POLL_MS;
  }
}

export function fetchCommand(memory: Memory, address: number): number[] {
  const bytes = memory.read(address, 4 * lengthOf(readDword(memory, address)));
  return Array.from({ length: bytes.length / 4 }, (_, index) => bytes.readUInt32LE(4 * index));
}

export function batchCalledBy([header, address]: readonly number[]): Place | null {
  if (opcodeOf(header) !== MI_BATCH_BUFFER_START) return null;
  return { address: (address & -4) >>> 0, global: !(header & BATCH_IN_PPGTT) };
}

export function endsBatch([header]: readonly number[]): boolean {
  return opcodeOf(header) === OPCODE.MI_BATCH_BUFFER_END;
}

function writesDword(flags: number): boolean {
  return (flags & POST_SYNC.mask) === POST_SYNC.writeDword;
}

/** In dwords. The width of the length field depends on the kind of command, and some kinds have none. */
function lengthOf(header: number): number {
  const isShortMi = header >>> 23 < 0x10;
  const isShort3d = header >>> 27 === 0b01101;
  if (isShortMi || isShort3d) return 1;
  return (header & (opcodeOf(header) === MI_FLUSH_DW ? 0x3f : 0xff)) + 2;
}
