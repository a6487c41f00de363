// The requests by which an outside driver reaches the GPU. They are qtest's, with `submit` beside `exec`.
import { type Action, irqNotice, okReply, type Request, thenOk } from '../../formats/qtest.js';
import { dwordAddress, parseTransfer, type TransferTarget } from '../../formats/qtest-transfers.js';
import type { Gpu } from '../../gpu/gpu.js';
import {
  dwordsOf,
  OPCODE,
  opcodeOf,
  PRIMITIVE_DWORDS,
  PRIMITIVE_KERNEL_DWORD,
  runKernel,
} from '../../spec/commands.js';
import { hex32 } from '../../spec/field.js';
import type { Mmio } from '../../spec/mmio.js';
import { InputError } from '../../text/refusal.js';
import type { DriverWatcher } from '../drivers/drivers.js';

/** The driver's own MiB, and then the contexts' images. The jobs' buffers lie above. */
const MEMORY_BYTES = 2 * 2 ** 20;
const MAX_BATCH_DWORDS = 2 ** 14;
export const MAX_WAIT_NS = 3600e9;

export class GpuRequests {
  private readonly target: TransferTarget;
  /** The level of the interrupt line that the driver was last told of; null unless it asked to be. */
  private toldLine: boolean | null = null;

  /** Registers are reached by `mmio`, where the soak watches them. `onDword` hears of each access to memory. */
  constructor(
    private readonly mmio: Mmio,
    private readonly gpu: Gpu,
    private readonly watcher: Pick<DriverWatcher, 'stalledNs'>,
    onDword: () => void,
  ) {
    const reach = (address: number): number => {
      onDword();
      return checkAddress(address);
    };
    this.target = {
      read: (offset) => mmio.read(offset),
      write: (offset, value) => mmio.write(offset, value),
      memory: {
        read: (address) => gpu.memory.read(reach(address)),
        write: (address, value) => gpu.memory.write(reach(address), value),
      },
    };
  }

  parse(request: Request): Action | null {
    switch (request.command) {
      case 'submit':
      case 'exec': {
        const address = dwordAddress(request);
        return thenOk(() => {
          this.mmio.submit(this.batchAt(address));
          if (request.command === 'exec') this.gpu.finish();
        });
      }
      case 'clock_step':
      case 'clock_set':
        return this.parseClock(request);
      case 'irq_intercept_in':
        if (request.hasMore) request.word('PATH');
        return thenOk(() => {
          this.toldLine ??= false;
        });
      default:
        return parseTransfer(request, this.target);
    }
  }

  /** The line that goes ahead of the next reply, if the interrupt line has changed. */
  notice(): string | null {
    const { line } = this.gpu.interrupts;
    if (this.toldLine === null || this.toldLine === line) return null;
    this.toldLine = line;
    return irqNotice(line);
  }

  private get now(): bigint {
    return BigInt(Math.round(this.gpu.clock.now));
  }

  private parseClock(request: Request): Action {
    const from = request.command === 'clock_set' ? this.now : 0n;
    const bare = request.command === 'clock_step' && !request.hasMore;
    // A stall can carry the clock past a time that the driver had every reason to think was still ahead.
    const earliest = request.command === 'clock_set' ? from - BigInt(this.watcher.stalledNs) : 0n;
    const ns = bare ? null : Math.max(Number(request.bigint('NS', earliest, from + BigInt(MAX_WAIT_NS)) - from), 0);
    return () => {
      if (ns === null) this.gpu.finish();
      else this.mmio.delay(ns);
      return okReply(this.now);
    };
  }

  private batchAt(address: number): number[] {
    const dwords: number[] = [];
    const next = (): number => this.target.memory.read(address + 4 * dwords.length);
    while (dwords.length < MAX_BATCH_DWORDS) {
      const header = next();
      dwords.push(header);
      if (opcodeOf(header) === OPCODE.MI_BATCH_BUFFER_END) return dwords;
      for (let left = dwordsOf(header) - 1; left > 0; left--) dwords.push(next());
      checkCommand(dwords.slice(-dwordsOf(header)));
    }
    throw new InputError(`the batch has no MI_BATCH_BUFFER_END in its first ${MAX_BATCH_DWORDS} dwords`);
  }
}

function checkAddress(address: number): number {
  if (address < MEMORY_BYTES) return address;
  throw new InputError(`graphics address ${hex32(address)} is not the driver's: stay below ${hex32(MEMORY_BYTES)}`);
}

/** Checks what the GPU would let pass and the protocol does not. */
function checkCommand(command: readonly number[]): void {
  const opcode = opcodeOf(command[0]);
  if (opcode === OPCODE.MI_SET_CONTEXT) checkAddress(command[1]);
  if (opcode === OPCODE.MI_STORE_REGISTER_MEM || opcode === OPCODE.MI_LOAD_REGISTER_MEM) checkAddress(command[2] ?? 0);
  if (opcode !== OPCODE.PRIMITIVE || command.length !== PRIMITIVE_DWORDS) return;
  if (runKernel(command[PRIMITIVE_KERNEL_DWORD]).every((dword, index) => dword === command[index])) return;
  throw new InputError('the batch has a wrong 3DPRIMITIVE: use the dwords 0x7B000005 1 1 HANDLE 1 0 0');
}
