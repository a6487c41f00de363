// A device's run, told one step at a time.
import type { DriverParts, GpuDriver } from '../driver/mmio/parts.js';
import type { GpuEvent } from '../gpu/probe.js';
import type { FinishedJob } from '../machine/workloads/client.js';
import type { Fault } from '../spec/faults.js';
import type { RowAddress } from '../spec/geometry.js';
import type { ResetKind } from '../spec/gt-registers.js';
import type { JobOutcome } from './checkers/jobs.js';
import type { Rule } from './checkers/rules.js';
import type { Episode } from './fault-schedule.js';

export type Step =
  | { readonly kind: 'episode'; readonly episode: Episode }
  | { readonly kind: 'quiet-phase' }
  // What the driver does. A write is told just before its effects, and a read once it has its value. A read that
  // breaks a rule has none, and gives NaN.
  | { readonly kind: 'read' | 'write'; readonly offset: number; readonly value: number }
  | { readonly kind: 'batch'; readonly dwords: readonly number[] }
  | { readonly kind: 'delay'; readonly ns: number }
  | { readonly kind: 'store'; readonly error: RowAddress; readonly spare: number | null }
  | { readonly kind: 'alarm'; readonly ns: number }
  // What is done to it.
  | { readonly kind: 'call'; readonly event: string }
  | { readonly kind: 'return' }
  | { readonly kind: 'fault'; readonly fault: Fault }
  | { readonly kind: 'test'; readonly address: RowAddress }
  | { readonly kind: 'host'; readonly event: ResetKind | 'rc6' }
  | { readonly kind: 'stall'; readonly ns: number }
  | { readonly kind: 'death'; readonly powerLoss: boolean }
  // What follows.
  | Exclude<GpuEvent, { kind: 'access-lands' }>
  | { readonly kind: 'irq'; readonly high: boolean }
  | { readonly kind: 'latched' | 'restored'; readonly error: RowAddress }
  | { readonly kind: 'kernel' | 'kernel-end'; readonly handle: number }
  | { readonly kind: 'wiped'; readonly by: ResetKind }
  | { readonly kind: 'job'; readonly job: FinishedJob; readonly outcome: JobOutcome }
  | { readonly kind: 'violation'; readonly rule: Rule; readonly detail: string };

/** Hears every step up to the first violation, with the simulated time. */
export type Listener = (step: Step, nowNs: number) => void;

/** How the soak's parts tell a step. It is absent when nobody listens, so that no step is built. */
export type Trace = ((step: Step) => void) | undefined;

/** Puts the steps in the order of their effects, and adds those that no checker needs. */
export class Tracer {
  /** The GPU runs on while a write is on its way, so it is held until it lands. */
  private write: Step | undefined;
  private readOffset: number | undefined;
  private ended = false;

  constructor(
    private readonly listener: Listener,
    private readonly now: () => number,
  ) {}

  readonly tell = (step: Step): void => {
    if (this.ended) return;
    if (step.kind === 'write') {
      this.write = step;
      return;
    }
    if (step.kind === 'violation') {
      this.ended = true;
      if (this.readOffset !== undefined) this.write = { kind: 'read', offset: this.readOffset, value: Number.NaN };
      this.landWrite();
    }
    this.readOffset = undefined;
    this.listener(step, this.now());
  };

  readonly happened = (event: GpuEvent): void => {
    if (event.kind !== 'access-lands') this.tell(event);
    else if (this.write) this.landWrite();
    else this.readOffset = event.offset;
  };

  /** Builds a driver whose calls from the host, stores and alarms are told. */
  watch(parts: DriverParts, build: (parts: DriverParts) => GpuDriver): GpuDriver {
    const ledger = around(parts.ledger, {
      record: (record, { bank, subbank, row, failedSpare }) => {
        this.tell({ kind: 'store', error: { bank, subbank, row }, spare: failedSpare });
        return record();
      },
    });
    const setAlarm = (ns: number): void => {
      this.tell({ kind: 'alarm', ns });
      parts.setAlarm(ns);
    };
    const call = (event: string, method: () => void): void => {
      this.tell({ kind: 'call', event });
      method();
      this.tell({ kind: 'return' });
    };
    // The names are those of the protocol's events.
    return around(build({ ...parts, ledger, setAlarm }), {
      start: (method) => call('start', method),
      submit: (method, job) => call(`job ${job.kernel}`, method),
      onInterrupt: (method) => call('interrupt', method),
      onAlarm: (method) => call('alarm', method),
      refresh: (method) => call('refresh', method),
      quiesce: (method) => call('quiesce', method),
      reset: (method, kind) => call(`reset ${kind}`, method),
      onPowerUp: (method) => call('power_up', method),
    });
  }

  private landWrite(): void {
    if (this.write) this.listener(this.write, this.now());
    this.write = undefined;
  }
}

type Wrappers<Target> = {
  readonly [Name in keyof Target]?: Target[Name] extends (...given: infer Given) => infer Value
    ? (method: () => Value, ...given: Given) => Value
    : never;
};

/** The same object, with calls of some methods passed through wrappers. Its calls of its own methods are not. */
function around<Target extends object>(target: Target, wrappers: Wrappers<Target>): Target {
  return new Proxy(target, {
    get(_, name): unknown {
      const member: unknown = Reflect.get(target, name);
      if (typeof member !== 'function') return member;
      const wrapper: unknown = Object.hasOwn(wrappers, name) && Reflect.get(wrappers, name);
      if (typeof wrapper !== 'function') return member.bind(target);
      return (...given: unknown[]): unknown => wrapper(() => member.apply(target, given), ...given);
    },
  });
}
