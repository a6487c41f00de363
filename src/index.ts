// The library. Its types are spelt out here, so that they need no other package's and change only on purpose.
/// <reference lib="es2015" preserve="true" />
import { z } from 'zod';
import { checkSchema } from './formats/schema.js';
import { ACCESS } from './machine/scenario/access.js';
import { INJECTION, REGISTER, REGISTER_WRITE, SETTINGS, WORK } from './machine/scenario/arguments.js';
import { Rig } from './machine/scenario/rig.js';
import { RESET_KINDS } from './spec/gt-registers.js';
import { InputError } from './text/refusal.js';

export interface MachineOptions {
  /** GT1 has two banks, and GT2, the default, has four. */
  readonly sku?: 'gt1' | 'gt2';
  /** Decides the jobs' data and when intermittent bits misread. The default is 0. */
  readonly seed?: number;
  /** Sends jobs through the cycle-level model of the L3's queues, which is much slower. */
  readonly timed?: boolean;
}

export interface RowAddress {
  readonly bank: number;
  readonly subbank: number;
  readonly row: number;
}

export interface Injection extends RowAddress {
  /** The default is `transient`. */
  readonly kind?: 'transient' | 'stuck-0' | 'stuck-1' | 'intermittent';
  /** 0, the default, to 63, or 64 for the parity bit. */
  readonly bit?: number;
  /** Puts the fault in this spare, 0 or 1; `row` is then only the row to provoke. */
  readonly spare?: number;
  /** Plants the fault and does not provoke the row. */
  readonly latent?: boolean;
}

export interface Work {
  /** The default is `rendering`. */
  readonly workload?: 'rendering' | 'compute' | 'mixed';
  /** 1, the default, to 1,000. */
  readonly jobs?: number;
  /** Each job's cache lines of input, and of output: 1 to 4,096, the default. */
  readonly lines?: number;
}

// biome-ignore format: one row a family
export type Atomic =
  | 'and' | 'or' | 'xor' | 'move'
  | 'inc' | 'dec' | 'add' | 'sub' | 'rsub'
  | 'imax' | 'imin' | 'umax' | 'umin'
  | 'cmpwr' | 'predec';

/** One dword, by one of the L3's clients. */
export interface Access {
  /** Only `dc`, `urb` and `slm` write. */
  readonly client: 'dc' | 'inst' | 'state' | 'const' | 'tex' | 'urb' | 'slm';
  /** The default is `read`. */
  readonly op?: 'read' | 'write' | Atomic;
  /** A graphics address, or for `urb` and `slm` a byte offset. A multiple of 4. */
  readonly address: number;
  /** What to write, or an atomic's source. `inc`, `dec` and `predec` have none. */
  readonly value?: number;
  /** What `cmpwr` writes if it finds `value`. */
  readonly newValue?: number;
  /** For a write to `slm`, a bit for each byte. */
  readonly byteEnables?: number;
  /** The control bits of a read or write of memory. By default only `cacheable` is set. */
  readonly cacheable?: boolean;
  readonly llc?: boolean;
  readonly gfdt?: boolean;
}

/** Totals since the machine was made: the cache's own, and then what it has asked of memory. */
export interface Counters {
  readonly hits: number;
  readonly misses: number;
  readonly writebacks: number;
  readonly reads: number;
  readonly writes: number;
  readonly llcReads: number;
  readonly llcWrites: number;
  readonly gfdtWrites: number;
}

/** The stored record of one error. */
export interface ParityEvent extends RowAddress {
  readonly id: number;
  /** The error was in the spare that served the row. */
  readonly onSpare: boolean;
  readonly action: 'remapped' | 'kept' | 'no-spare';
}

export interface RowCount extends RowAddress {
  readonly count: number;
  readonly remapped: boolean;
}

/** A simulated GPU with its driver and a history in memory. Every call returns when the driver's recovery is over. */
export interface Machine {
  /** Plants a fault and provokes its row. */
  inject(injection: Injection): { detected: boolean };
  /** Runs jobs to their end, and counts those with the right output, with a wrong one, and given up. */
  run(work?: Work): { correct: number; corrupt: number; failed: number };
  /** The default is `render`. */
  reset(kind?: 'render' | 'full' | 'power'): void;
  /** A register's value, by its name or offset, with no side effect. */
  read(register: string | number): number;
  /** An MMIO write behind the driver's back. */
  write(register: string | number, value: number): void;
  /** Gives what the client gets back, or null for a write. */
  access(access: Access): number | null;
  counters(): Counters;
  /** Newest first. */
  events(): ParityEvent[];
  /** Lifetime counts, highest first. */
  rows(): RowCount[];
  status(): { health: 'ok' | 'repaired' | 'failing'; errors: number; resets: number };
  /** The programming rules that were broken since the last call. */
  violations(): { rule: string; detail: string }[];
  /** What was legal but unwise since the last call. */
  advice(): { rule: string; detail: string }[];
  /** Frees the history at once. Later calls throw. */
  close(): void;
}

/** What a spare does: it serves that row, is free, or is no longer used. */
export type Remap = number | null | 'retired';

/** What a policy knows of one sub-bank. */
export interface SubbankCounts {
  /** The rows that have failed. `spareErrors` is how much of `count` was in a spare; a later error has a higher `recency`. */
  readonly rows: ReadonlyMap<number, Readonly<Record<'row' | 'count' | 'spareErrors' | 'recency', number>>>;
  /** Each spare's own errors, whichever rows it served. */
  readonly spareErrors: readonly [number, number];
  /** The row whose error has just been counted; null when the driver starts. */
  readonly failed: number | null;
}

/** Gives a sub-bank's next remaps from its counts and its present remaps. It must change neither, and keep no state. */
export type Policy = (counts: SubbankCounts, remaps: readonly [Remap, Remap]) => readonly [Remap, Remap];

/** As the flags of `l3dpf simulate`. */
export interface SimulationOptions {
  /** Each device's life, such as `5y`. */
  readonly duration: string;
  /** The default is 100. */
  readonly devices?: number;
  readonly profile?: string;
  readonly seed?: number;
  readonly patrol?: string;
  /** Your own goes by its function's name. The default is `top-two` alone. */
  readonly policies?: readonly ('top-two' | 'retiring' | 'first-two' | 'none' | Policy)[];
}

/** Totals over the fleet, under one policy. */
export interface PolicyOutcome {
  readonly policy: string;
  readonly errors: number;
  readonly resets: number;
  readonly jobs: number;
  readonly jobsLost: number;
  readonly jobsCorrupt: number;
  /** The share of devices whose resets would stop if no new fault came, with its 95% interval. */
  readonly survival: readonly Readonly<Record<'years' | 'share' | 'low' | 'high', number>>[];
}

const STALLED = "run: the jobs never finished, since a write has cut the driver off from the GPU: call reset('power')";

/** Here and in every method, a bad argument throws an error named `InputError` and changes nothing. */
export function createMachine(options: MachineOptions = {}): Machine {
  let rig: Rig | null = new Rig(checked('createMachine', options, SETTINGS));
  const open = (): Rig => {
    if (!rig) throw new InputError('this machine is closed: create another');
    return rig;
  };
  return {
    inject: (injection) => ({ detected: open().detects(() => open().inject(checked('inject', injection, INJECTION))) }),
    run(work = {}) {
      const { workload, jobs, lines } = checked('run', work, WORK);
      const { machine } = open();
      const counts = machine.run(workload, jobs, lines);
      if (machine.unfinishedJobs > 0) throw new Error(STALLED);
      return counts;
    },
    reset: (kind = 'render') => open().machine.reset(checked('reset', kind, z.enum(RESET_KINDS))),
    read: (register) => open().read(checked('read', register, REGISTER)),
    write(register, value) {
      const write = checked('write', { register, value }, REGISTER_WRITE);
      open().write(write.register, write.value);
      open().machine.runUntilQuiet();
    },
    access(access) {
      const value = open().access(checked('access', access, ACCESS));
      open().machine.runUntilQuiet();
      return value;
    },
    counters: () => open().machine.gpu.l3.counters(),
    events: () => open().events().map(publicEvent),
    rows: () => open().rows().map(publicRow),
    status() {
      const { health, errors, resets } = open().status();
      return { health, errors, resets };
    },
    violations: () => open().machine.gpu.violations(),
    advice: () => open().machine.gpu.advice(),
    close() {
      rig?.close();
      rig = null;
    },
  };
}

/** Lives a fleet's life under each policy, on the same faults. It runs on the calling thread. */
export async function simulate(options: SimulationOptions): Promise<{ devices: number; policies: PolicyOutcome[] }> {
  const { REQUEST, simulateHere } = await import('./soak/simulate/fleet.js');
  return simulateHere(checked('simulate', options, REQUEST));
}

function checked<T>(method: string, argument: unknown, schema: z.ZodType<T>): T {
  const result = checkSchema(argument, schema);
  if ('problem' in result) throw new InputError(`${method}: ${result.problem.message}`);
  return result.value;
}

function publicEvent({ id, bank, subbank, row, onSpare, action }: ParityEvent): ParityEvent {
  return { id, bank, subbank, row, onSpare, action };
}

function publicRow({ bank, subbank, row, count, remapped }: RowCount): RowCount {
  return { bank, subbank, row, count, remapped };
}
