// An engine's ring buffer: runs the commands from HEAD to TAIL, and the batches that they call.
import { type ChipRegisters, type EngineFacts, RING } from './chip-registers.js';
import { batchCalledBy, type Commands, type Execution, endsBatch, fetchCommand, type Place } from './commands.js';
import type { Gtt } from './gtt.js';

const CTL = { valid: 1, pages: 0x1ff000 } as const;
const MI_MODE = { stop: 1 << 8, idle: 1 << 9 } as const;
const OFFSET_MASK = 0x1ffffc;
const PAGE_BYTES = 4096;

/** After this many commands the guest gets a turn, so that it can reset a batch that never ends. */
const COMMANDS_AT_A_TIME = 4096;

interface DeviceParts {
  readonly chip: ChipRegisters;
  readonly gtt: Gtt;
  readonly commands: Commands;
  /** Told whenever commands have run. */
  readonly ran: () => void;
}

export class Ring {
  private execution: Execution | null = null;
  private waiting: NodeJS.Timeout | undefined;

  constructor(
    readonly engine: EngineFacts,
    private readonly device: DeviceParts,
  ) {
    this.showIdle();
  }

  /** Follows the CPU's write to any register. */
  written(offset: number): void {
    const register = offset - this.engine.base;
    if (register === RING.HEAD) this.abandon();
    if (register === RING.TAIL || register === RING.CTL || register === RING.MI_MODE) this.run();
  }

  reset(): void {
    for (const register of [RING.TAIL, RING.HEAD, RING.START, RING.CTL, RING.ACTHD, RING.MI_MODE])
      this.set(register, 0);
    this.abandon();
  }

  private get stopped(): boolean {
    return !(this.get(RING.CTL) & CTL.valid) || (this.get(RING.MI_MODE) & MI_MODE.stop) !== 0;
  }

  private abandon(): void {
    clearTimeout(this.waiting);
    this.waiting = undefined;
    this.execution = null;
    this.showIdle();
  }

  /** Commands take no time unless they ask for it, so most have run before the write to TAIL returns. */
  private run(): void {
    if (!this.stopped && !this.waiting) {
      this.execution ??= this.runRing();
      const step = this.execution.next();
      if (step.done) this.execution = null;
      else this.waiting = setTimeout(() => this.resume(), step.value).unref();
      this.device.ran();
    }
    this.showIdle();
  }

  private resume(): void {
    this.waiting = undefined;
    this.run();
  }

  private *runRing(): Execution {
    let batch: Place | null = null;
    for (let count = 1; batch || (this.get(RING.HEAD) ^ this.get(RING.TAIL)) & OFFSET_MASK; count++) {
      const command: number[] = batch ? this.takeFromBatch(batch) : this.takeFromRing();
      // A batch that calls another does not get control back.
      batch = endsBatch(command) ? null : (batchCalledBy(command) ?? batch);
      yield* this.device.commands.run(command, this.engine);
      if (count % COMMANDS_AT_A_TIME === 0) yield 1;
    }
  }

  /** No command straddles the end of the ring: a driver pads up to it. */
  private takeFromRing(): number[] {
    const head = this.get(RING.HEAD) & OFFSET_MASK;
    const address = this.get(RING.START) + head;
    const command = fetchCommand(this.device.gtt.global, address);
    this.set(RING.ACTHD, address);
    this.set(RING.HEAD, (head + 4 * command.length) % ((this.get(RING.CTL) & CTL.pages) + PAGE_BYTES));
    return command;
  }

  private takeFromBatch(batch: Place): number[] {
    const command = fetchCommand(this.device.commands.spaceOf(this.engine, batch.global), batch.address);
    this.set(RING.ACTHD, batch.address);
    batch.address += 4 * command.length;
    return command;
  }

  private showIdle(): void {
    const others = this.get(RING.MI_MODE) & ~MI_MODE.idle;
    this.set(RING.MI_MODE, this.execution && !this.stopped ? others : others | MI_MODE.idle);
  }

  private get(register: number): number {
    return this.device.chip.read(this.engine.base + register);
  }

  private set(register: number, value: number): void {
    this.device.chip.set(this.engine.base + register, value);
  }
}
