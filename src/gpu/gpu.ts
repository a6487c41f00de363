import { ALL_STREAMS } from '../spec/clients.js';
import { checkFault, type Fault } from '../spec/faults.js';
import { hex32, type ResetDomain } from '../spec/field.js';
import { BANKS, checkRowAddress, type RowAddress, type Sku, type Subbank, subbanksOf } from '../spec/geometry.js';
import { GDRST, MISCCPCTL } from '../spec/gt-registers.js';
import { L3CDERRST1, REMAP_REGISTERS, remapRegister, SARBCSR, SARERRST } from '../spec/l3-registers.js';
import { type Mmio, NO_ANSWER } from '../spec/mmio.js';
import { decodeRemap } from '../spec/parity.js';
import { DataArray } from './array/data-array.js';
import { ErrorLatch } from './array/error-latch.js';
import { Invalidation } from './cache/invalidation.js';
import { Clock, type Timer } from './clock.js';
import { CommandStreamer } from './engine/command-streamer.js';
import { Contexts } from './engine/contexts.js';
import { Interrupts } from './engine/interrupts.js';
import { GraphicsMemory } from './graphics-memory.js';
import { directPath } from './l3/direct-path.js';
import { L3 } from './l3/l3.js';
import type { Kernel, L3Port, RequestPath } from './l3/l3-port.js';
import { type Advice, Monitor, type Violation } from './monitor.js';
import type { Probe } from './probe.js';
import { noQuirks } from './quirks.js';
import { Random } from './random.js';
import { RegisterFile } from './register-file.js';

/** What each MMIO access costs (assumed). The GPU runs on meanwhile. */
const MMIO_NS = 500;
const DOP_GATING = MISCCPCTL.fields.DOP_GATING.mask;

/** The registers that need the DOP clock. */
const GATED_OFFSETS = new Set([L3CDERRST1, ...REMAP_REGISTERS].map(({ offset }) => offset));
const [FIRST_GATED, LAST_GATED] = [Math.min(...GATED_OFFSETS), Math.max(...GATED_OFFSETS)];

export interface GpuOptions {
  readonly sku?: Sku;
  /** Decides when intermittent bits misread. */
  readonly seed?: number;
  readonly memory?: GraphicsMemory;
  readonly probe?: Probe;
  /** Checks parity on every row, with no fast path. */
  readonly alwaysCheck?: boolean;
  readonly requestPath?: (l3: L3, registers: RegisterFile, clock: Clock) => RequestPath;
}

/** The silicon: wires the blocks together, and owns the bus, resets and power. A driver gets only its `Mmio` face. */
export class Gpu implements Mmio {
  readonly banks: number;
  readonly clock = new Clock();
  readonly quirks = noQuirks();
  readonly registers = new RegisterFile();
  readonly monitor: Monitor = new Monitor(this.registers, this.clock, (bank, row) => this.l3.holdsData(bank, row));
  readonly interrupts = new Interrupts(this.registers);
  readonly latch = new ErrorLatch(this.registers, this.interrupts, this.clock, this.quirks);
  /** The kernels that a batch may launch, by handle. */
  readonly kernels = new Map<number, Kernel>();
  readonly memory: GraphicsMemory;
  readonly array: DataArray;
  readonly l3: L3;
  private readonly path: RequestPath;
  private readonly probe: Probe;
  private readonly contexts: Contexts;
  private readonly streamer: CommandStreamer;
  private readonly resetting: Timer = this.clock.timer(() => this.wipe('render'));
  private hung = false;

  constructor(options: GpuOptions = {}) {
    const { sku = 'gt2', seed = 0, memory = new GraphicsMemory(), probe = {}, requestPath = directPath } = options;
    const { registers, monitor, interrupts, latch, clock, kernels } = this;
    this.banks = BANKS[sku];
    this.memory = memory;
    this.probe = probe;
    const report = (error: RowAddress): void => this.reportError(error);
    this.array = new DataArray(this.banks, report, new Random(seed), probe, options.alwaysCheck ?? false);
    this.l3 = new L3(this.banks, this.array, memory, registers, monitor);
    const subbanks = subbanksOf(this.banks);
    const restored = (): void => {
      for (const subbank of subbanks) this.applyRemap(subbank);
      monitor.noteRestore();
    };
    const blocks = { registers, memory, interrupts, clock, probe };
    const path = requestPath(this.l3, registers, clock);
    this.path = path;
    const invalidation = new Invalidation(registers, path, clock);
    this.contexts = new Contexts({ ...blocks, latch, restored });
    this.streamer = new CommandStreamer({ ...blocks, contexts: this.contexts, invalidation, path, kernels, monitor });
    for (const subbank of subbanks) {
      registers.onWrite(remapRegister(subbank), (written, before) => {
        if (written !== before) this.applyRemap(subbank);
      });
    }
    registers.onWrite(GDRST, (written) => this.startReset(written));
  }

  /** Whether anything will happen if time passes: commands, a reset, or an interrupt that is late. */
  get active(): boolean {
    return this.streamer.busy || this.resetting.running || this.latch.interruptOnItsWay;
  }

  /** The address of the current context's image. There is none after a reset. */
  get context(): number | null {
    return this.contexts.current;
  }

  /** The way into the L3 for accesses that stand in for work. With timing, they stay in flight until time passes. */
  get port(): L3Port {
    return this.path.port;
  }

  read(offset: number): number {
    return this.reach(offset) ? this.registers.read(offset) : NO_ANSWER;
  }

  write(offset: number, value: number): void {
    if (this.reach(offset)) this.registers.write(offset, value);
  }

  submit(batch: readonly number[]): void {
    this.streamer.submit((index) => batch[index] ?? 0);
  }

  delay(ns: number): void {
    this.clock.advance(ns);
  }

  /** Like `delay`, but the clock stops once no timer runs, since it is exact for only 104 days. */
  idle(ns: number): void {
    const { clock } = this;
    this.path.skip(ns - clock.advance(ns, () => clock.idle));
  }

  /** Lets time pass until requests, commands, resets, invalidations and context handshakes are all done. */
  finish(): void {
    const { registers } = this;
    const done = (): boolean => !this.active && registers.get(SARERRST) === 0 && registers.get(SARBCSR) === 0;
    this.clock.advance(this.path.drain());
    this.clock.advance(Number.POSITIVE_INFINITY, done);
  }

  /** Runs the batch at a graphics address to its end. Returns false, and runs nothing, if the GPU is hung. */
  execute(address: number): boolean {
    this.clock.advance(Number.POSITIVE_INFINITY, () => !this.resetting.running);
    if (this.hung || this.registers.get(GDRST) !== 0) return false;
    this.streamer.submit((index) => this.memory.read(address + 4 * index));
    this.clock.advance(Number.POSITIVE_INFINITY, () => !this.streamer.busy);
    return true;
  }

  plant(fault: Fault): void {
    checkFault(fault, this.banks);
    this.array.plant(fault);
  }

  provoke(address: RowAddress): void {
    checkRowAddress(address, this.banks);
    this.monitor.noteWork();
    this.array.provoke(address);
  }

  /** Sleeps in RC6 once the engine is idle, and wakes. The L3 is flushed and lost; the registers come back. */
  rc6(): void {
    this.clock.advance(Number.POSITIVE_INFINITY, () => !this.streamer.busy);
    this.l3.invalidate(ALL_STREAMS);
    this.contexts.save();
    this.l3.discard();
    this.contexts.restore();
  }

  powerCycle(): void {
    this.wipe('power');
  }

  /** The rules broken since the last call. */
  violations(): Violation[] {
    return this.monitor.take();
  }

  /** What was legal but unwise since the last call. */
  advice(): Advice[] {
    return this.monitor.takeAdvice();
  }

  /** Spends an access's time, and says whether the register answers. A hang silences only the L3's registers. */
  private reach(offset: number): boolean {
    this.clock.advance(MMIO_NS);
    this.probe.happened?.({ kind: 'access-lands', offset });
    if (offset >= FIRST_GATED && offset <= LAST_GATED && this.isGated(offset)) {
      this.monitor.report('dop-gated-access', `offset ${hex32(offset)}`);
      if (!this.streamer.busy) {
        this.hung = true;
        this.streamer.halt();
      }
    }
    return !this.hung || offset < SARERRST.offset || offset > SARBCSR.offset;
  }

  private isGated(offset: number): boolean {
    return (this.registers.get(MISCCPCTL) & DOP_GATING) !== 0 && GATED_OFFSETS.has(offset);
  }

  private reportError(error: RowAddress): void {
    this.latch.offer(error, () => {
      this.monitor.noteError(error);
      this.probe.latched?.(error);
    });
  }

  private applyRemap(place: Subbank): void {
    this.array.remap(place.bank, place.subbank, decodeRemap(this.registers.get(remapRegister(place))));
  }

  private startReset(written: number): void {
    if (!(written & GDRST.masks.w1s)) return;
    const kind = written & GDRST.fields.FULL.mask ? 'full' : 'render';
    this.streamer.halt();
    const fails = this.quirks.failingResets[kind] > 0;
    this.probe.happened?.({ kind: 'reset-start', reset: kind, fails });
    if (fails) this.quirks.failingResets[kind]--;
    else this.resetting.start(Math.min(this.resetting.remaining, this.quirks.resetNs));
  }

  private wipe(domain: ResetDomain): void {
    this.probe.wiping?.(domain);
    this.resetting.stop();
    this.hung = false;
    this.streamer.reset();
    this.contexts.drop();
    this.registers.restoreDefaults(domain);
    this.registers.set(GDRST, 0);
    this.array.clearRemaps();
    this.l3.discard();
    this.latch.clear();
    this.interrupts.dropSources();
    this.monitor.noteReset(domain);
  }
}
