import {
  dwordsOf,
  NOOP_SETS_ID,
  OPCODE,
  opcodeOf,
  PIPE_CONTROL_FLAG,
  PRIMITIVE_DWORDS,
  PRIMITIVE_KERNEL_DWORD,
  streamsOf,
} from '../../spec/commands.js';
import { INTERRUPT, MI_MODE, NOPID } from '../../spec/gt-registers.js';
import type { Invalidation } from '../cache/invalidation.js';
import type { Clock, Timer } from '../clock.js';
import type { GraphicsMemory } from '../graphics-memory.js';
import type { Kernel, RequestPath } from '../l3/l3-port.js';
import type { Monitor } from '../monitor.js';
import type { Probe } from '../probe.js';
import type { RegisterFile } from '../register-file.js';
import type { Contexts } from './contexts.js';
import type { Interrupts } from './interrupts.js';

const COMMAND_NS = 20;
/** A batch that has not ended after 1 MiB is a runaway (assumed). */
const MAX_BATCH_DWORDS = 2 ** 18;

/** A batch with one of these is the driver looking after the GPU, which the monitor does not count as work. */
const HOUSEKEEPING: readonly number[] = [
  OPCODE.MI_SET_CONTEXT,
  OPCODE.MI_LOAD_REGISTER_IMM,
  OPCODE.MI_LOAD_REGISTER_MEM,
  OPCODE.MI_STORE_REGISTER_MEM,
];

/** Gives the batch's dword at an index. */
type Batch = (index: number) => number;

/** Yields each stretch of time that it takes, and returns whether it was well-formed. */
type Execution = Generator<number, boolean>;

interface Blocks {
  readonly registers: RegisterFile;
  readonly memory: GraphicsMemory;
  readonly interrupts: Interrupts;
  readonly contexts: Contexts;
  readonly invalidation: Invalidation;
  readonly path: RequestPath;
  readonly kernels: ReadonlyMap<number, Kernel>;
  readonly monitor: Monitor;
  readonly clock: Clock;
  readonly probe: Probe;
}

/** The render engine's front end: runs batches in order, a command at a time, as the clock advances. */
export class CommandStreamer {
  private queue: Execution[] = [];
  private halted = false;
  private readonly next: Timer;

  constructor(private readonly gpu: Blocks) {
    this.next = gpu.clock.timer(() => this.step());
  }

  /** Whether commands are being run. A halted streamer runs none. */
  get busy(): boolean {
    return this.next.running;
  }

  submit(batch: Batch): void {
    this.queue.push(this.runBatch(batch));
    this.gpu.registers.setField(MI_MODE, MI_MODE.fields.IDLE, 0);
    if (!this.busy && !this.halted) this.next.start(COMMAND_NS);
  }

  /** Stops where it is, until `reset`. */
  halt(): void {
    this.halted = true;
    this.next.stop();
  }

  reset(): void {
    this.queue = [];
    this.halted = false;
    this.next.stop();
    this.gpu.invalidation.abort();
    this.gpu.path.abort();
  }

  private step(): void {
    const step = this.queue[0].next();
    if (step.done) {
      this.queue.shift();
      this.gpu.probe.happened?.({ kind: 'batch-end', wellFormed: step.value });
      if (!step.value) this.gpu.interrupts.drive(INTERRUPT.commandError, true);
    }
    if (this.queue.length === 0) this.gpu.registers.setField(MI_MODE, MI_MODE.fields.IDLE, 1);
    else if (!this.halted) this.next.start(step.done ? COMMAND_NS : step.value);
  }

  /** A bad command abandons its batch, and the next batch still runs (assumed). */
  private *runBatch(batch: Batch): Execution {
    this.gpu.interrupts.drive(INTERRUPT.commandError, false);
    let housekeeping = false;
    for (let at = 0; at < MAX_BATCH_DWORDS; ) {
      const header = batch(at);
      const opcode = opcodeOf(header);
      if (opcode === OPCODE.MI_BATCH_BUFFER_END) {
        if (!housekeeping) this.gpu.monitor.noteWork();
        return true;
      }
      const command = new Array<number>(dwordsOf(header));
      for (let index = 0; index < command.length; index++) command[index] = batch(at++);
      housekeeping ||= HOUSEKEEPING.includes(opcode);
      if (opcode === OPCODE.PRIMITIVE) {
        if (!(yield* this.runKernel(command))) return false;
      } else if (opcode === OPCODE.PIPE_CONTROL) {
        if (!(yield* this.runPipeControl(command))) return false;
      } else if (!this.runImmediate(opcode, command)) {
        return false;
      }
      yield COMMAND_NS;
    }
    return false;
  }

  private runImmediate(opcode: number, command: readonly number[]): boolean {
    const { registers, memory, contexts, interrupts } = this.gpu;
    const { length } = command;
    if (opcode === OPCODE.MI_NOOP) {
      if (command[0] & NOOP_SETS_ID) registers.setField(NOPID, NOPID.fields.ID, command[0]);
    } else if (opcode === OPCODE.MI_USER_INTERRUPT) {
      interrupts.pulse(INTERRUPT.user);
    } else if (opcode === OPCODE.MI_SET_CONTEXT && length === 2) {
      contexts.switchTo(command[1]);
    } else if (opcode === OPCODE.MI_LOAD_REGISTER_IMM && length % 2 === 1) {
      for (let at = 1; at < length; at += 2) registers.write(command[at], command[at + 1]);
    } else if (opcode === OPCODE.MI_STORE_REGISTER_MEM && length === 3) {
      memory.write(command[2], registers.read(command[1]));
    } else if (opcode === OPCODE.MI_LOAD_REGISTER_MEM && length === 3) {
      registers.write(command[1], memory.read(command[2]));
    } else {
      return false;
    }
    return true;
  }

  private *runPipeControl(command: readonly number[]): Execution {
    if (command.length !== 4 && command.length !== 5) return false;
    const flags = command[1];
    const streams = streamsOf(flags);
    const ns = streams ? this.gpu.invalidation.start(streams) : 0;
    if (flags & (PIPE_CONTROL_FLAG.stall | PIPE_CONTROL_FLAG.notify)) yield ns;
    if (flags & PIPE_CONTROL_FLAG.notify) this.gpu.interrupts.pulse(INTERRUPT.notify);
    return true;
  }

  private *runKernel(command: readonly number[]): Execution {
    const { kernels, path, probe } = this.gpu;
    const handle = command[PRIMITIVE_KERNEL_DWORD];
    const kernel = kernels.get(handle);
    if (!kernel || command.length !== PRIMITIVE_DWORDS) return false;
    probe.kernelStarted?.(handle);
    for (const _ of kernel(path.port)) yield path.endKernelStep();
    probe.kernelEnded?.(handle);
    return true;
  }
}
