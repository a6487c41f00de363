import type { Logger } from 'pino';
import type { Database } from '../../history/database.js';
import type { Device } from '../../history/devices.js';
import { isoTime } from '../../history/event.js';
import { listEvents } from '../../history/events.js';
import type { Health, Status } from '../../history/status.js';
import type { Recovery } from '../../repair/recovery-report.js';
import type { Location } from '../../spec/geometry.js';
import type { HookConfig } from '../config.js';
import { Throttle } from '../throttle.js';
import { HOOK_OUTCOMES, Hook, type HookOutcome } from './hook.js';
import { Rate } from './rate.js';

type Facts = Readonly<Record<string, string | number | null>>;

interface Remap extends Location {
  readonly spare: number | null;
  readonly displaced: number | null;
}

/** Decides which hooks run, and what their environment tells them. */
export class Hooks {
  readonly runs = new Map<HookOutcome, number>(HOOK_OUTCOMES.map((outcome) => [outcome, 0]));
  private readonly hooks: Hook[];
  private readonly rates: { hook: Hook; rate: Rate; text: string }[] = [];
  private readonly failures: Throttle;

  constructor(
    configs: readonly HookConfig[],
    database: Database,
    private readonly device: Device,
    log: Logger,
  ) {
    this.failures = new Throttle(log, 'hook failures');
    this.hooks = configs.map((config) => {
      const hook = new Hook(config, ({ outcome, detail }) => this.noteEnd(config, outcome, detail));
      if (config.on !== 'rate') return hook;
      // A restart must not hide a rate, so the window starts from the history.
      const { errors, spanMs, text } = config.rate;
      const recent = listEvents(database, device, { since: Date.now() - spanMs, until: Date.now() }, errors);
      const rate = new Rate(errors, spanMs, recent.map(({ time }) => Date.parse(time ?? '')).reverse());
      this.rates.push({ hook, rate, text });
      return hook;
    });
  }

  onError(recovery: Recovery): void {
    const { id, time, count, failedSpare, action } = recovery;
    const facts = {
      ...factsOf(recovery),
      EVENT: id,
      TIME: isoTime(time),
      COUNT: count,
      ON_SPARE: Number(failedSpare !== null),
      ACTION: action,
    };
    this.fireAll('error', facts);
    if (action === 'remapped') this.onRemap(recovery);
    for (const { hook, rate, text } of this.rates) {
      if (rate.count(time ?? Date.now())) this.fire(hook, { ...facts, RATE: text });
    }
  }

  onRemap(remap: Remap): void {
    this.fireAll('remap', { ...factsOf(remap), DISPLACED: remap.displaced });
  }

  onHealth({ health, reasons }: Status, previous: Health): void {
    this.fireAll('health', { HEALTH: health, PREVIOUS_HEALTH: previous, REASONS: reasons.join('\n') });
  }

  async stop(): Promise<void> {
    await Promise.all(this.hooks.map((hook) => hook.stop()));
    this.failures.flush();
  }

  private fireAll(on: HookConfig['on'], facts: Facts): void {
    for (const hook of this.hooks) if (hook.config.on === on) this.fire(hook, facts);
  }

  private fire(hook: Hook, facts: Facts): void {
    const all = Object.entries({ HOOK: hook.config.on, DEVICE: this.device.name, ...facts });
    hook.fire(Object.fromEntries(all.map(([name, value]) => [`L3DPF_${name}`, String(value ?? '')])));
  }

  private noteEnd({ on, run: [program] }: HookConfig, outcome: HookOutcome, detail: string): void {
    this.runs.set(outcome, (this.runs.get(outcome) ?? 0) + 1);
    if (outcome === 'done') return;
    this.failures.write('warn', { hook: on, program, outcome }, `${on} hook ${program} ${outcome}: ${detail}`);
  }
}

function factsOf({ slice, bank, subbank, row, spare }: Remap): Facts {
  return { SLICE: slice, BANK: bank, SUBBANK: subbank, ROW: row, SPARE: spare };
}
